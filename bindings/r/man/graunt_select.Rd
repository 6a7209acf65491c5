\name{graunt_select}
\alias{graunt_select}
\title{Select Terms by AIC}
\description{Removes non-linear, time-dependent and interaction effects while AIC falls. Main effects stay.}
\usage{
graunt_select(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \modelOptionArguments
}
\optionsSelect
\value{A list of the chosen formula as \code{text}, and the steps as \code{table}.}
\examples{
graunt_select(Surv(time, status) ~ rcs(age) + sex, lung, baseline = "weibull")
}
