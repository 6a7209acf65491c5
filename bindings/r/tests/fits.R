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

cases <- list(list(Surv(time, status) ~ sex, lung), list(Surv(start, stop, event) ~ 1, heart))
for (case in cases) {
  found <- graunt_estimate(case[[1]], case[[2]], estimator = "kaplan-meier", times = c(99, 500))
  near(found$mean, summary(survfit(case[[1]], case[[2]]), times = c(99, 500))$surv, 1e-12)
}

# haven's labels name the levels.
lung$gender <- structure(lung$sex, labels = c(male = 1, female = 2), class = "haven_labelled")
model <- Surv(time, status) ~ gender + rcs(age, knots = c(45, 62, 78))
fit <- graunt(model, lung, baseline = "weibull")
stopifnot("gender[female]" %in% names(coef(fit)), fit$verdict == "sound")
draws <- posterior::as_draws(fit)
near(posterior::summarise_draws(draws, "ess_bulk")$ess_bulk, summary(fit)$ess_bulk, 0.01)
ours <- graunt_compare(list(fit, graunt(Surv(time, status) ~ 1, lung, baseline = "weibull")))
near(loo::loo(fit)$estimates["looic", 1], min(ours$looic), 1e-3)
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

# A ring of districts, as spdep holds it.
ring <- lapply(1:6, function(at) (c(at, at - 2) %% 6) + 1L)
ring <- structure(ring, class = "nb", region.id = letters[1:6])
lung$district <- letters[1 + seq_len(nrow(lung)) %% 6]
fit <- graunt(Surv(time, status) ~ icar(district, graph = "ring"), lung,
  graphs = list(district = ring), baseline = "weibull"
)
stopifnot(abs(sum(coef(fit)[paste0("district[", letters[1:6], "]")])) < 1e-9)
