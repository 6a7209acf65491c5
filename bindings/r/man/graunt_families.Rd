% Written by bindings/generate.py, down to the mark.
\name{graunt_families}
\alias{graunt_families}
\title{Fits the standard families and splines to a trial: a table, a workbook for a decision model, and a page}
\description{Fits the standard families and splines to a trial: a table, a workbook for a decision model, and a page. The model's other covariates and cure are kept, and its baseline is replaced.}
\usage{
graunt_families(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, arm = NULL, horizon = NULL, out = NULL,
  times = NULL, discount = NULL, waning = NULL, level = NULL, method = NULL, chains = NULL,
  draws = NULL, extend = NULL, target_ess = NULL, warmup = NULL, target_accept = NULL,
  seed = NULL, first_chain = NULL, bootstrap = NULL, backend = NULL, device = NULL, only = NULL,
  cycle = NULL, draws_of = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{The keys of a model, as for \code{\link{graunt}}.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{arm}{The column of arms, if the model does not state it. Gains are over its reference level.}
  \item{horizon}{The end of the restricted mean, in the model's unit.}
  \item{out}{The folder for the results, and for the fits, from which a later run goes on.}
  \item{times}{The times of landmark survival; by default 1, 2, 5, 10 and 20 years, within the horizon.}
  \item{discount}{A yearly discount rate for the restricted mean and the gain, such as 0.035.}
  \item{waning}{The two times between which every arm's effect wanes to the reference.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{method}{The way of fitting; \code{nuts} by default. One of \code{"nuts"}, \code{"hmc"}, \code{"laplace"}, \code{"mle"}.}
  \item{chains}{The number of chains; 4 by default.}
  \item{draws}{The draws to keep from each chain; 1000 by default.}
  \item{extend}{Whether a fit that has not converged samples on. By default it does, unless \code{draws} is given.}
  \item{target_ess}{Sample until every parameter has this effective sample size, in place of \code{draws}.}
  \item{warmup}{The warm-up draws of each chain. By default there are fewer for a nearly normal posterior.}
  \item{target_accept}{The acceptance rate to aim for. A higher one gives shorter, safer steps.}
  \item{seed}{The seed; 1 by default. It gives the same draws on any number of threads.}
  \item{first_chain}{The number of the first chain, from 1, for fits that are to be merged.}
  \item{bootstrap}{Under \code{mle}, take intervals from this many bootstrap samples of the patients.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{only}{Fit only these families, such as \code{weibull} or \code{spline-odds-2}.}
  \item{cycle}{The length of the decision model's cycle, in the model's unit; a month by default.}
  \item{draws_of}{The models whose draws of survival the workbook holds; by default, the \code{average}.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{\resultValue}
\examples{
trial <- file.path(graunt_example("trial", tempfile()), "trial-only.toml")
graunt_families(trial, arm = "arm", horizon = 20, only = c("weibull", "gompertz"), method = "mle")
}
