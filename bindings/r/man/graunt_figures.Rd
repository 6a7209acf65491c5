\name{graunt_figures}
\alias{graunt_figures}
\title{Figures of a Fit}
\description{Fitted survival and hazards, over the data and any external evidence.}
\usage{
graunt_figures(fit, ...)
}
\arguments{
  \fitArgument
  \optionArguments
}
\optionsFigures
\value{A named list of figures, each with its \code{svg} and \code{caption}. It shows in the viewer, and in knitr.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_figures(fit, by = "sex")
}
