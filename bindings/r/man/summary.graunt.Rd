\name{summary.graunt}
\alias{summary.graunt}
\alias{print.graunt}
\alias{coef.graunt}
\alias{confint.graunt}
\alias{vcov.graunt}
\alias{logLik.graunt}
\alias{nobs.graunt}
\alias{as_draws.graunt}
\alias{loo.graunt}
\title{Parameters and Criteria of a Fit}
\description{\code{summary} has a row for each parameter, with its R-hat and effective sample sizes. \code{coef} gives their means, or under \code{"mle"} their estimates.
\code{logLik} and \code{AIC} need \code{method = "mle"}. \code{posterior::as_draws} and \code{loo::loo} also take a fit.}
\usage{
\method{summary}{graunt}(object, ...)
\method{print}{graunt}(x, ...)
\method{coef}{graunt}(object, ...)
\method{confint}{graunt}(object, parm, level = 0.95, ...)
\method{vcov}{graunt}(object, ...)
\method{logLik}{graunt}(object, ...)
\method{nobs}{graunt}(object, ...)
}
\arguments{
  \item{object, x}{A fit.}
  \item{parm, level}{The parameters, and the probability of their intervals: quantiles of the draws, or Wald's under \code{"mle"}.}
  \item{...}{Not used.}
}
\value{What each generic usually gives.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
summary(fit)
exp(confint(fit, "age"))
AIC(update(fit, method = "mle"))
if (requireNamespace("loo")) loo::loo(fit)
}
