\name{graunt_probabilities}
\alias{graunt_probabilities}
\title{The Chances of Missing Levels}
\description{For a model with \code{missing}, the probability of each level for each patient who has none.}
\usage{
graunt_probabilities(fit, ...)
}
\arguments{
  \fitArgument
  \optionArguments
}
\optionsProbabilities
\value{A data frame.}
\examples{
folder <- tempfile()
graunt_simulate(folder, patients = 1000, routes = TRUE, missing_stage = 0.2)
fit <- graunt(file.path(folder, "model.toml"), overrides = list(model.formula = "age + route + stage"))
head(graunt_probabilities(fit))
}
