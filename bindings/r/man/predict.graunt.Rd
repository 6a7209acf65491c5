\name{predict.graunt}
\alias{predict.graunt}
\alias{plot.graunt}
\alias{print.graunt}
\alias{summary.graunt}
\alias{coef.graunt}
\alias{confint.graunt}
\alias{vcov.graunt}
\alias{logLik.graunt}
\alias{nobs.graunt}
\alias{as_draws.graunt}
\alias{loo.graunt}
\title{Results of a Fit}
\description{\code{predict} averages a quantity over patients in every draw, and \code{plot} draws it. \code{posterior::as_draws} and \code{loo::loo} also work. \code{logLik} and \code{AIC} need \code{method = "mle"}.}
\usage{
\method{predict}{graunt}(object, quantity = NULL, ...)
\method{plot}{graunt}(x, quantity = NULL, times = NULL, by = NULL, ...)
\method{print}{graunt}(x, ...)
\method{summary}{graunt}(object, ...)
\method{coef}{graunt}(object, ...)
\method{confint}{graunt}(object, parm, level = 0.95, ...)
\method{vcov}{graunt}(object, ...)
\method{logLik}{graunt}(object, ...)
\method{nobs}{graunt}(object, ...)
}
\arguments{
  \item{object, x}{A fit.}
  \item{quantity}{\code{"survival"}, \code{"hazard-ratio"}, \code{"restricted-mean"} and so on. By default it is net survival if there is a life table.}
  \item{times}{Times in the model's unit.}
  \item{by}{Columns by which to divide the patients.}
  \item{parm, level}{The parameters, and the probability of their intervals: quantiles of the draws, or Wald's under \code{"mle"}.}
  \item{...}{The options of the command, with \code{_} for \code{-}; \code{quiet}; and \code{threads}. \code{set} and \code{versus} are named lists.
    \code{newdata} is a data frame or a named list, whose people are averaged over; name a column in \code{by} to have a row for each.}
}
\value{A data frame with the command's columns, or a ggplot.}
\examples{
fit <- graunt(Surv(time, status) ~ age + sex, data = lung, baseline = "weibull", method = "mle")
predict(fit, "survival", times = 365, by = "sex")
predict(fit, "hazard-ratio", times = 365, set = list(sex = 2), versus = list(sex = 1))
AIC(fit)
}
