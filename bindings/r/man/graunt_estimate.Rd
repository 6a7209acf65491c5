\name{graunt_estimate}
\alias{graunt_estimate}
\title{Survival Without a Model}
\description{Pohar Perme's net survival, Ederer II or Kaplan-Meier. The right side of the formula gives the groups.}
\usage{
graunt_estimate(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \modelOptionArguments
}
\optionsEstimate
\value{A data frame.}
\examples{
graunt_estimate(Surv(time, status) ~ sex, lung, estimator = "kaplan-meier", times = 365)
}
