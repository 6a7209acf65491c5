% Written by bindings/generate.py, down to the mark.
\name{graunt_partition}
\alias{graunt_partition}
\title{Gives the time before and after progression, from a fit of each endpoint: partitioned survival}
\description{Gives the time before and after progression, from a fit of each endpoint: partitioned survival. With \code{times}, it gives the share in each state then.}
\usage{
graunt_partition(
  progression_free, overall, ..., horizon = NULL, times = NULL, by = NULL, standard = NULL,
  set = NULL, versus = NULL, ratio = NULL, average_over = NULL, net = NULL, discount = NULL,
  waning = NULL, waning_to = NULL, hazard_ratio = NULL, extrapolation = NULL,
  extrapolate_from = NULL, own_background = NULL, fixed_case_mix = NULL, level = NULL,
  draws = NULL, exact = NULL, each_draw = NULL, export_draws = NULL, backend = NULL,
  device = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{progression_free}{The fit of progression-free survival.}
  \item{overall}{The fit of overall survival.}
  \item{...}{Any other argument is refused.}
  \item{horizon}{The time up to which each state's time is added up, in the models' unit.}
  \item{times}{Times since diagnosis, in the model's unit.}
  \item{by}{Columns by which to divide the patients, or \code{cut(age, breaks = [45, 65])}.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{set}{For some columns, the value that everyone is given.}
  \item{versus}{Subtract the result with these values in place of those of \code{set}. A hazard ratio divides by it.}
  \item{ratio}{Divide by the result under \code{versus}, and do not subtract it.}
  \item{average_over}{Cluster columns whose effects are averaged over their distribution.}
  \item{net}{Leave other causes of death out of a survival, hazard, mean or quantile.}
  \item{discount}{A yearly discount rate for means, such as 0.035.}
  \item{waning}{The two times between which the treatment's effect wanes.}
  \item{waning_to}{The untreated setting to which it wanes; by default, that of \code{versus}.}
  \item{hazard_ratio}{Multiply the hazard under \code{set} by a ratio from elsewhere: alone, or with its 95\% limits.}
  \item{extrapolation}{What the modelled hazard does after follow-up ends. One of \code{"model"}, \code{"constant"}, \code{"cure"}.}
  \item{extrapolate_from}{When that begins; by default, at the end of follow-up.}
  \item{own_background}{Keep each patient's own background mortality when a column of the life table, such as age, is set.}
  \item{fixed_case_mix}{Give intervals for these very patients, and not for the population that they stand for.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{draws}{The most draws to use; by default, all.}
  \item{exact}{Evaluate every patient at every draw and time, in place of a checked regression.}
  \item{each_draw}{Give a row for each draw, in place of the summary.}
  \item{export_draws}{Write every draw of the result to this CSV file.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame.}
\examples{
overall <- graunt(Surv(dtime, death) ~ 1, rotterdam, baseline = "weibull")
free <- update(overall, Surv(ifelse(recur == 1, rtime, dtime), pmax(recur, death)) ~ 1)
graunt_partition(free, overall, horizon = 3650)
}
