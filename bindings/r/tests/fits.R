# Against survival and relsurv, on their own data.
library(graunt)

near <- function(found, expected, tolerance = 1e-6) {
  stopifnot(length(found) == length(expected), max(abs(found / expected - 1)) < tolerance)
}

fit <- graunt(Surv(time, status) ~ age + sex, data = lung, baseline = "weibull", method = "mle")
theirs <- survreg(Surv(time, status) ~ age + sex, data = lung)
near(as.numeric(logLik(fit)), as.numeric(logLik(theirs)))
near(AIC(fit), AIC(theirs))
alive <- 1 - psurvreg(365, predict(theirs, type = "lp"), theirs$scale)
near(predict(fit, "survival", times = 365)$mean, mean(alive))
person <- list(age = 60, sex = 2)
alive <- 1 - psurvreg(365, predict(theirs, person, type = "lp"), theirs$scale)
near(predict(fit, "survival", times = 365, newdata = person)$mean, alive)

# A difftime keeps its unit, a dot is every other column, and a name may hold spaces.
few <- data.frame(weeks = as.difftime(lung$time / 7, units = "weeks"), lung[c("status", "sex")])
few$`age in years` <- lung$age
names(person)[1] <- "age in years"
fit <- graunt(Surv(weeks, status) ~ ., few, baseline = "weibull", method = "mle")
near(predict(fit, "survival", times = 365 / 7, newdata = person)$mean, alive)
fit <- update(fit, unit = "days")
near(predict(fit, "survival", times = 365, newdata = person)$mean, alive)
names(few)[3] <- "the sex"
model <- Surv(weeks, status) ~ `the sex`
stopifnot(nobs(graunt(model, few, method = "mle")) == nrow(few))
found <- graunt_estimate(model, few, estimator = "kaplan-meier", times = 9)
near(found$mean, summary(survfit(Surv(time, status) ~ sex, lung), times = 63)$surv)

# A factor whose levels are numbers, with its own reference; rows chosen and weighted.
lung$ecog <- factor(lung$ph.ecog, c(2, 1, 0))
lung$copies <- 1 + seq_len(nrow(lung)) %% 3
fit <- graunt(Surv(time, status) ~ ecog + age, lung, ph.ecog < 3, copies,
  baseline = "log-normal", method = "mle"
)
theirs <- survreg(Surv(time, status) ~ ecog + age, lung, copies, ph.ecog < 3, dist = "lognormal")
own <- c("ecog[1]", "ecog[0]", "age")
near(abs(coef(fit)[own]), abs(coef(theirs)[-1]), 1e-5)
near(diag(vcov(fit))[own], diag(vcov(theirs))[2:4], 1e-3)
near(diff(confint(fit)["age", ]), diff(confint(theirs)["age", ]), 1e-3)

# Events that are known only to lie before a time, or between two.
visits <- data.frame(age = lung$age, last = lung$time %/% 90 * 90, seen = lung$status == 1)
visits$found <- ifelse(visits$seen, NA, visits$last + 90)
visits$last[visits$last == 0] <- NA
visits[1:9, c("last", "found")] <- lung$time[1:9]
visits <- visits[!is.na(visits$last) | !is.na(visits$found), ]
for (model in c(Surv(last, found, type = "interval2") ~ age, Surv(age, seen, type = "left") ~ 1)) {
  fit <- graunt(model, visits, baseline = "weibull", method = "mle")
  near(AIC(fit), AIC(survreg(model, visits)))
}

# One whole number of knots is a count, unless it is in a list or comes from quantile().
fit <- graunt(Surv(time, status) ~ 1, lung, baseline = "piecewise", method = "mle", knots = 3)
stopifnot(length(coef(fit)) == 4, length(coef(update(fit, knots = list(30)))) == 2)
stopifnot(length(coef(update(fit, knots = quantile(1:59, 0.5)))) == 2)

cases <- list(
  list(Surv(time, status) ~ factor(sex), lung), list(Surv(start, stop, event) ~ 1, heart)
)
for (case in cases) {
  found <- graunt_estimate(case[[1]], case[[2]], estimator = "kaplan-meier", times = c(99, 500))
  near(found$mean, summary(survfit(case[[1]], case[[2]]), times = c(99, 500))$surv, 1e-12)
}

# A term's options are evaluated.
places <- quantile(lung$age, 1:2 / 3)
fit <- graunt(Surv(time, status) ~ rcs(age, df = 3L), lung, baseline = "weibull", method = "mle")
theirs <- survreg(Surv(time, status) ~ splines::ns(age, knots = places), lung)
near(as.numeric(logLik(update(fit, . ~ rcs(age, knots = places)))), as.numeric(logLik(theirs)))
theirs <- survreg(Surv(time, status) ~ I(age >= 65), lung)
near(AIC(update(fit, . ~ cut(age, breaks = c(-Inf, 65, Inf)))), AIC(theirs))

model <- Surv(time, status) ~ (age + as.factor(sex) + log(age))^2 - age:log(age)
near(AIC(update(fit, model)), AIC(survreg(model, lung)))

# haven's labels name the levels.
lung$gender <- structure(lung$sex, labels = c(male = 1, female = 2), class = "haven_labelled")
model <- Surv(time, status) ~ gender + rcs(age, knots = c(45, 62, 78))
fit <- graunt(model, lung, baseline = "weibull")
stopifnot("gender[female]" %in% names(coef(fit)), fit$verdict == "sound")
near(confint(fit)[, 1], summary(fit)$q2.5)
for (parm in list(2:3, -1, "gender[female]")) {
  wald <- confint.default(fit, parm, 0.999)
  stopifnot(identical(dimnames(confint(fit, parm, 0.999)), dimnames(wald)))
}
draws <- posterior::as_draws(fit)
near(posterior::summarise_draws(draws, "ess_bulk")$ess_bulk, summary(fit)$ess_bulk, 0.01)
ours <- graunt_compare(fit, graunt(Surv(time, status) ~ 1, lung, baseline = "weibull"))
near(loo::loo(fit)$estimates["looic", 1], min(ours$looic), 1e-3)
fit <- update(fit, weights = copies)
near(loo::loo(fit)$estimates["looic", 1], graunt_compare(list(fit))$looic, 1e-4)
stopifnot(nrow(ggplot2::layer_data(plot(fit, by = "gender"), 2)) == 200)

data(colrec, slopop, package = "relsurv")
times <- c(1, 5) * 365.241
theirs <- relsurv::rs.surv(Surv(time, stat) ~ sex, colrec, slopop,
  rmap = list(age = age, year = diag), add.times = times
)
found <- graunt_estimate(Surv(time, stat) ~ sex, colrec,
  ratetable = slopop, rmap = list(year = diag), estimator = "pohar-perme", times = times
)
near(found$mean, summary(theirs, times = times)$surv, 0.003)

# The rate table is matched by the data's own columns, so that other values move the background.
colrec$years <- colrec$age / 365.25
colrec$gender <- c("boy", "girl")[colrec$sex]
fit <- graunt(Surv(time, stat) ~ years + gender, colrec,
  ratetable = slopop, rmap = list(age = 365.25 * years, sex = 1 + (gender == "girl"), year = diag),
  baseline = "weibull", method = "mle"
)
woman <- list(years = 80, gender = "girl", diag = as.Date("1998-01-01"))
net <- predict(fit, "net-survival", times = 300, newdata = woman)$mean
expected <- net * exp(-300 * slopop["80", "1998", "female"])
near(predict(fit, "survival", times = 300, newdata = woman)$mean, expected)
near(predict(fit, "survival", times = 300, set = woman)$mean, expected)
heard <- utils::capture.output(lost <- predict(fit, "years-lost", times = 300), type = "message")
stopifnot(any(grepl("is in days", heard)), lost$mean > 10)

# A ring of districts, as spdep holds it.
ring <- lapply(1:6, function(at) (c(at, at - 2) %% 6) + 1L)
ring <- structure(ring, class = "nb", region.id = letters[1:6])
lung$district <- letters[1 + seq_len(nrow(lung)) %% 6]
fit <- graunt(Surv(time, status) ~ icar(district, graph = ring), lung, baseline = "weibull")
named <- update(fit, . ~ icar(district, graph = "ring"), graphs = list(district = ring))
stopifnot(identical(coef(named), coef(fit)))
stored <- graunt_open(graunt_save(fit, tempfile()), lung)
stopifnot(identical(graunt_standings(stored, time = 365), graunt_standings(fit, time = 365)))
stopifnot(abs(sum(coef(fit)[paste0("district[", letters[1:6], "]")])) < 1e-9)

# SPSS's codes for unknown are missing, as haven keeps them.
coded <- lung[c("time", "status", "age")]
coded$age <- structure(
  replace(coded$age, 1:5, 999),
  na_values = 999, class = c("haven_labelled_spss", "haven_labelled", "double")
)
plain <- list(baseline = "weibull", method = "mle", complete_cases = TRUE, quiet = TRUE)
fit <- do.call(graunt, c(list(Surv(time, status) ~ age, coded), plain))
peer <- survreg(Surv(time, status) ~ age, lung[-(1:5), ])
stopifnot(nobs(fit) == 223, abs(coef(fit)[["age"]] + coef(peer)[["age"]] / peer$scale) < 1e-6)

# A saved fit holds no column that it did not use, however it was called.
named <- transform(lung, name = paste0("private-", seq_along(time)), older = age > 60)
rownames(named) <- named$name
fit <- do.call(graunt, c(list(Surv(time, status) ~ age, named), plain))
bytes <- serialize(fit, NULL)
stopifnot(length(grepRaw("private-", bytes, fixed = TRUE)) == 0)
stopifnot(nrow(predict(fit, times = 365, by = "older", quiet = TRUE)) == 2)
expected <- predict(fit, times = 365, quiet = TRUE)
rm(fit)
invisible(gc())
stopifnot(identical(predict(unserialize(bytes), times = 365, quiet = TRUE), expected))

# Completed months stand for their middle, under either spelling.
months <- transform(lung, time = time %/% 30)
at_year <- function(data, ...) {
  graunt_estimate(Surv(time, status) ~ 1, data, estimator = "kaplan-meier", times = 12, ...)$mean
}
middles <- at_year(transform(months, time = time + 0.5), unit = "months")
stopifnot(at_year(months, unit = "months", completed = TRUE) == middles)
stopifnot(at_year(months, unit = "months", time = list(completed = TRUE)) == middles)
