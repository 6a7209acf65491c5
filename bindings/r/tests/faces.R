# A fit of a model file is the command's, and each opens the other's. GRAUNT names the command.
library(graunt)

program <- Sys.getenv("GRAUNT", "graunt")
command <- function(...) utils::read.csv(text = system2(program, c(..., "--csv"), stdout = TRUE))

folder <- graunt_example("registry", out = tempfile())
model <- file.path(folder, "model.toml")
patients <- utils::read.csv(file.path(folder, "sire.csv"))
patients$dg_date <- as.Date(patients$dg_date)
ours <- predict(graunt(model, patients, seed = 7), times = c(1, 5), by = "sex")

stored <- tempfile()
invisible(command("fit", model, "--out", stored, "--seed", 7))
theirs <- command("predict", stored, "net-survival", "--times", "1,5", "--by", "sex")
stopifnot(identical(names(ours), names(theirs)), abs(ours$upper - theirs$upper) < 1e-9)
stopifnot(abs(predict(graunt_open(stored), times = c(1, 5))$mean - theirs$mean) < 1e-12)

stored <- graunt_save(graunt(model, seed = 7), tempfile())
again <- command("predict", stored, "net-survival", "--times", "1,5", "--by", "sex")
stopifnot(identical(again, theirs))

# A fit of a formula names the user's own columns, so their file serves the command.
lung$ecog <- factor(lung$ph.ecog, c(2, 1, 0), c("poor", "fair", "good"))
lung <- lung[!is.na(lung$ecog), ]
fit <- graunt(Surv(time, status) ~ age + ecog, lung, baseline = "weibull", method = "mle")
ours <- predict(fit, "median", by = "ecog")
stopifnot(identical(as.character(ours$ecog), levels(lung$ecog)))
stored <- graunt_save(fit, tempfile())
stopifnot(identical(predict(graunt_open(stored, lung), "median", by = "ecog"), ours))
file <- tempfile(fileext = ".csv")
utils::write.csv(lung, file, row.names = FALSE)
theirs <- command("predict", stored, "median", "--by", "ecog", "--data", file)
stopifnot(abs(theirs$mean[match(ours$ecog, theirs$ecog)] / ours$mean - 1) < 1e-9)

# What a formula computes is among the fit's inputs.
fit <- graunt(Surv(time / 7, status == 2) ~ age, lung, sex == 1, unit = "weeks", method = "mle")
again <- graunt_open(graunt_save(fit, tempfile()), fit$inputs$data)
stopifnot(identical(predict(again, "median"), predict(fit, "median")))

# A fit outlives its process, in a file or from a worker.
file <- tempfile()
saveRDS(fit, file)
code <- sprintf("library(graunt); saveRDS(predict(readRDS('%s'), 'median'), '%1$s')", file)
stopifnot(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code))) == 0)
stopifnot(identical(readRDS(file), predict(fit, "median")))
fits <- parallel::mclapply(c(b = 1, a = 2), function(seed) update(fit, seed = seed), mc.cores = 2)
stopifnot(identical(predict(fits$a, "median"), predict(update(fit, seed = 2), "median")))
stopifnot(identical(as.character(graunt_compare(fits)$fit), c("b", "a")))
