\name{graunt_sweep}
\alias{graunt_sweep}
\title{A Trial Under Several Assumptions}
\description{Shows how an extrapolation depends on the knots, the end of the effect or any key of the model.}
\usage{
graunt_sweep(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \item{...}{\code{horizon}, the end of the restricted mean; the options below; and those of \code{\link{graunt}} that state the model.}
}
\optionsSweep
\value{\resultValue}
\examples{
trial <- file.path(graunt_example("trial", tempfile()), "trial-only.toml")
graunt_sweep(trial, arm = "arm", horizon = 20, vary = "model.baseline=weibull", method = "mle")
}
