\name{graunt_families}
\alias{graunt_families}
\title{A Trial Under Every Family}
\description{Fits the standard families and splines, and compares their fit and their extrapolations.}
\usage{
graunt_families(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \item{...}{\code{horizon}, the end of the restricted mean; the options below; and those of \code{\link{graunt}} that state the model.}
}
\optionsFamilies
\value{\resultValue}
\examples{
trial <- file.path(graunt_example("trial", tempfile()), "trial-only.toml")
graunt_families(trial, arm = "arm", horizon = 20, only = c("weibull", "gompertz"), method = "mle")
}
