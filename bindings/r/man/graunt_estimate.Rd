% Written by bindings/generate.py, down to the mark.
\name{graunt_estimate}
\alias{graunt_estimate}
\title{Estimates survival without a model: Pohar Perme, Ederer II or Kaplan-Meier}
\description{Estimates survival without a model: Pohar Perme, Ederer II or Kaplan-Meier.}
\usage{
graunt_estimate(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, estimator = NULL, quantity = NULL,
  times = NULL, by = NULL, standard = NULL, level = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{The keys of a model, as for \code{\link{graunt}}.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{estimator}{The estimator; \code{pohar-perme} by default. One of \code{"kaplan-meier"}, \code{"pohar-perme"}, \code{"ederer2"}.}
  \item{quantity}{What to give. Only Kaplan-Meier has a median and a restricted mean. One of \code{"survival"}, \code{"median"}, \code{"restricted-mean"}.}
  \item{times}{Times since diagnosis, in the model's unit. Without any, the whole curve is given.}
  \item{by}{Columns by which to divide the patients, or \code{cut(age, breaks = [45, 65])}.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\section{Groups}{The right side of the formula gives them.}
\value{A data frame.}
\examples{
graunt_estimate(Surv(time, status) ~ sex, lung, estimator = "kaplan-meier", times = 365)
}
