% Written by bindings/generate.py, down to the mark.
\name{graunt_bulletin}
\alias{graunt_bulletin}
\title{Publishes survival for every stratum of a registry: a table, a workbook and a page}
\description{Publishes survival for every stratum of a registry: a table, a workbook and a page.}
\usage{
graunt_bulletin(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, by = NULL, times = NULL, periods = NULL,
  design = NULL, standard = NULL, standard_for = NULL, sparse = NULL, given = NULL,
  suppress = NULL, level = NULL, method = NULL, chains = NULL, draws = NULL, extend = NULL,
  target_ess = NULL, warmup = NULL, target_accept = NULL, seed = NULL, first_chain = NULL,
  bootstrap = NULL, backend = NULL, device = NULL, out = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{The keys of a model, as for \code{\link{graunt}}.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{by}{The columns that make the strata.}
  \item{times}{Times since diagnosis, in the model's unit.}
  \item{periods}{The first and last year of each calendar period.}
  \item{design}{Whose follow-up counts in a period. One of \code{"complete"}, \code{"cohort"}, \code{"period"}, \code{"hybrid"}.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{standard_for}{Another standard for the strata that have a value, such as \code{icss2} for thyroid.}
  \item{sparse}{What is done where an age group is sparse. One of \code{"merge"}, \code{"brenner"}.}
  \item{given}{Conditional survival is among those alive at this time; one year by default.}
  \item{suppress}{Hide counts below this, and whatever would give them away. No fits are then stored.}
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
  \item{out}{The folder for the bulletin, and for the fits, from which a later run goes on.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{\resultValue}
\examples{
registry <- file.path(graunt_example("registry", tempfile()), "model.toml")
graunt_bulletin(registry, by = "sex", times = 5)
}
