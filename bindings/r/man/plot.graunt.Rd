\name{plot.graunt}
\alias{plot.graunt}
\title{Draws a prediction over time}
\description{This draws what \code{\link{predict.graunt}} gives, as curves with their intervals.}
\usage{
\method{plot}{graunt}(x, quantity = NULL, times = NULL, by = NULL, ...)
}
\arguments{
  \item{x}{A fit.}
  \item{quantity, times, by, ...}{As for \code{\link{predict.graunt}}. A plot covers all of follow-up by default.}
}
\value{A ggplot.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
if (requireNamespace("ggplot2")) plot(fit, by = "sex")
}
