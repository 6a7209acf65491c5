% Written by bindings/generate.py, down to the mark.
\name{graunt_select}
\alias{graunt_select}
\title{Chooses a model by hierarchical selection on AIC}
\description{Chooses a model by hierarchical selection on AIC.}
\usage{
graunt_select(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, out = NULL, interactions = NULL,
  knots = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{The keys of a model, as for \code{\link{graunt}}.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{out}{Write the chosen model to this file.}
  \item{interactions}{Also try adding the interaction of any two main effects.}
  \item{knots}{Also try these numbers of interior knots for the baseline.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A list of the chosen formula as \code{text}, and the steps as \code{table}.}
\examples{
graunt_select(Surv(time, status) ~ rcs(age) + sex, lung, baseline = "weibull")
}
