\name{graunt_compare}
\alias{graunt_compare}
\title{Compare Fits}
\description{Deviance, DIC or AIC, WAIC and LOO of fits of the same patients. Lower is better.}
\usage{
graunt_compare(fits = list(), ...)
}
\arguments{
  \item{fits}{A fit, or a list of fits or folders. Names are kept.}
  \item{...}{More fits, and the options below.}
}
\optionsCompare
\value{A data frame, with a row for each fit.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_compare(weibull = fit, lognormal = update(fit, baseline = "log-normal"))
}
