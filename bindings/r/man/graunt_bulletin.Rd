\name{graunt_bulletin}
\alias{graunt_bulletin}
\title{Every Stratum's Survival}
\description{Fits the model in each stratum of a registry, and gives its survival beside Pohar Perme's.}
\usage{
graunt_bulletin(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \modelOptionArguments
}
\optionsBulletin
\value{\resultValue}
\examples{
registry <- file.path(graunt_example("registry", tempfile()), "model.toml")
graunt_bulletin(registry, by = "sex", times = 5)
}
