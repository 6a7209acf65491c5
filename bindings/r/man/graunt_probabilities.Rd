% Written by bindings/generate.py, down to the mark.
\name{graunt_probabilities}
\alias{graunt_probabilities}
\title{Lists each patient's probability of each level of a missing covariate, such as stage}
\description{Lists each patient's probability of each level of a missing covariate, such as stage.}
\usage{
graunt_probabilities(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, quiet = NULL,
  threads = NULL
)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame.}
\examples{
folder <- tempfile()
graunt_simulate(folder, patients = 1000, routes = TRUE, missing_stage = 0.2)
fit <- graunt(file.path(folder, "model.toml"), overrides = list(model.formula = "age + route + stage"))
head(graunt_probabilities(fit))
}
