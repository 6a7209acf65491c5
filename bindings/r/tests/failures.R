# Errors, warnings and interrupts are conditions, and none ends the process.
library(graunt)

refused <- function(code, words) {
  found <- tryCatch(code, graunt_error = conditionMessage)
  stopifnot(is.character(found), grepl(words, found, fixed = TRUE))
}

model <- Surv(time, status) ~ age
refused(graunt(model, lung, basline = "weibull"), "Did you mean `baseline`?")
refused(graunt(model, lung, draws = NA), "`draws`")
refused(graunt(model, lung, seed = sum), "`seed`")
refused(graunt(model, lung, na.action = na.omit), "`complete_cases = TRUE`")
refused(graunt(Surv(time, status) ~ I(age / 10), lung), "to the data as a column")
refused(graunt(Surv(time, status) ~ rcs(age, 4), lung), "name each option")
refused(graunt(model), "`data`")
refused(graunt(time ~ age, lung), "Surv(time, status)")
refused(graunt(model, lung[0, ]), "")
refused(graunt(Surv(time, status) ~ meal.cal, lung), "meal.cal")
refused(graunt(Surv(time, status) ~ meal.cal, lung, sex == 2), "the subset of data")
refused(graunt(model, lung, ratetable = survexp.us, rmap = list(age = age * 365.25)), "`year`")

# None of these may be recycled, ignored or misread.
refused(graunt(Surv(1:4, rep(1, 4)) ~ age, lung), "`Surv()`: its length is 4")
refused(graunt(model, lung, weights = 1:2), "`weights`: its length is 2")
refused(graunt(model, lung, subset = c(TRUE, FALSE)), "`subset`: its length is 2")
for (rows in list("sex == 1", 200:300, factor(lung$sex), list(sex = 1))) {
  refused(graunt(model, lung, subset = rows), "names no rows")
}
refused(graunt(model, lung, rate = "inst"), "`background = list(rate")
refused(graunt(model, lung, ratetable = data.frame(age = 0:99, rate = 0.01)), "`life_table`")
refused(graunt(model, lung, rmap = list(age = 365 * age)), "no `ratetable`")
aged <- transform(lung, age = 365.25 * age)
net <- function(...) graunt(model, aged, ratetable = survexp.us, ...)
day <- as.Date("1990-07-01")
refused(net(rmap = list(year = 1990)), "as a date")
refused(net(rmap = list(year = as.Date("1990-07-01") + 0:1)), "`rmap$year`: its length is 2")
refused(net(rmap = list(year = day, Sex = 1)), "age, sex, year")

heard <- character()
fit <- withCallingHandlers(
  graunt(Surv(time, status) ~ meal.cal, lung, complete_cases = TRUE, draws = 20),
  condition = function(found) heard <<- c(heard, class(found))
)
stopifnot(c("graunt_rows_left_out", "graunt_low_ess", "warning") %in% heard, nobs(fit) == 181)
refused(logLik(fit), "no maximum")
refused(predict(fit, times = as.difftime(1, units = "weeks")), "difftime")
refused(predict(fit, type = "hazard"), "`times = c(1, 5)`")
refused(predict(fit, "hazard-ratio", times = 1), '`set = list(sex = "male")`')
refused(predict(fit, lung), "`newdata`")

refused(graunt(Surv(time, factor(status)) ~ age, lung), "several states")

fit$native$handle <- "of another process"
fit$native$packed <- fit$native$packed[1:99]
refused(predict(fit, "median"), "cannot be read")

folder <- tempfile()
system(sprintf("(sleep 2; kill -INT %d)", Sys.getpid()), wait = FALSE)
outcome <- tryCatch(graunt(model, lung, draws = 5e5, out = folder), interrupt = function(.) "halt")
stopifnot(identical(outcome, "halt"), nobs(graunt(model, lung, out = folder)) == 228)

# No unit is guessed, and a rate table takes only what can be in its days.
monthly <- transform(lung, time = time / 30.4, dx = as.Date("1990-01-01"))
unitless <- graunt(model, monthly, baseline = "weibull", method = "mle", quiet = TRUE)
refused(predict(unitless, "restricted-mean", times = 240, discount = 0.035), "no stated unit")
refused(predict(unitless, "conditional-survival", times = 24), "no stated unit")
in_days <- transform(lung, dx = as.Date("1990-01-01"))
by_table <- function(data, rmap) {
  eval(bquote(graunt(model, data, ratetable = survexp.us, rmap = .(substitute(rmap)))))
}
refused(by_table(monthly, list(age = age * 365.25, year = dx)), "Give `unit`")
refused(by_table(in_days, list(age = age, year = dx)), "`age` in days")
refused(by_table(in_days, list(age = age * 365.25, year = as.numeric(dx))), "as a date")
refused(graunt(model, lung, id = lung$inst[1:30]), "not the name of a column")
