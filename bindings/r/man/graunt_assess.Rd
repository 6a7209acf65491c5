\name{graunt_assess}
\alias{graunt_assess}
\title{Residuals and Tests}
\description{Holds a fit against its own patients.}
\usage{
graunt_assess(fit, ...)
}
\arguments{
  \fitArgument
  \optionArguments
}
\optionsAssess
\value{A list of the tests as \code{table}, observed and expected \code{deaths}, \code{figures}, and the page as \code{html}.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_assess(fit)
}
