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
