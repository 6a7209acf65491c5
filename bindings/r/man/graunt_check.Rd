% Written by bindings/generate.py, down to the mark.
\name{graunt_check}
\alias{graunt_check}
\title{Reports what a model reads, without fitting it}
\description{Reports what a model reads, without fitting it.}
\usage{
graunt_check(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, patient = NULL, quiet = NULL,
  threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{The keys of a model, as for \code{\link{graunt}}.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{patient}{Follow one patient through the life table instead, by their row in the data file as an editor or spreadsheet numbers it.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A list of \code{text}, and a \code{table} of patients and events.}
\examples{
graunt_check(Surv(time, status) ~ age + factor(sex), lung)
}
