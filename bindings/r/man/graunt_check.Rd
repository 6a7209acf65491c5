\name{graunt_check}
\alias{graunt_check}
\title{What Was Read}
\description{The patients, the life table, the model and its priors as graunt understands them. Nothing is fitted.}
\usage{
graunt_check(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \modelOptionArguments
}
\optionsCheck
\value{A list of \code{text}, and a \code{table} of patients and events.}
\examples{
graunt_check(Surv(time, status) ~ age + factor(sex), lung)
}
