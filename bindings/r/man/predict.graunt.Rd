% Written by bindings/generate.py, down to the mark.
\name{predict.graunt}
\alias{predict.graunt}
\title{Predicts from a fit, averaging within each draw over its patients, new data or a grid}
\description{Predicts from a fit, averaging within each draw over its patients, new data or a grid. It gives a row for each group and time, and not for each patient.}
\usage{
\method{predict}{graunt}(
  object, quantity = type, ..., type = NULL, data = NULL, life_table = NULL, graphs = NULL,
  external = NULL, times = NULL, probabilities = NULL, by = NULL, standard = NULL, set = NULL,
  versus = NULL, ratio = NULL, average_over = NULL, net = NULL, given = NULL, discount = NULL,
  waning = NULL, waning_to = NULL, hazard_ratio = NULL, extrapolation = NULL,
  extrapolate_from = NULL, conditional_expectancy = NULL, own_background = NULL,
  fixed_case_mix = NULL, level = NULL, draws = NULL, exact = NULL, newdata = NULL, grid = NULL,
  each = NULL, all_cause = NULL, competing = NULL, background = NULL, plot = NULL,
  each_draw = NULL, export_draws = NULL, backend = NULL, device = NULL, quiet = NULL,
  threads = NULL
)
}
\arguments{
  \item{quantity}{What to predict. By default it is net survival under an excess hazard, and otherwise survival. One of \code{"net-survival"}, \code{"survival"}, \code{"conditional-survival"}, \code{"excess-hazard"}, \code{"hazard"}, \code{"hazard-ratio"}, \code{"restricted-mean"}, \code{"mean"}, \code{"median"}, \code{"quantile"}, \code{"crude-cancer"}, \code{"crude-other"}, \code{"deaths"}, \code{"years-lost"}, \code{"life-expectancy-lost"}, \code{"cumulative-hazard"}, \code{"cure-fraction"}, \code{"uncured-survival"}, \code{"expected-life"}, \code{"loss-in-expectation"}, \code{"loss-in-expectation-share"}, \code{"avoidable-deaths"}, \code{"cumulative-incidence"}.}
  \predictArguments
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{times}{Times since diagnosis, in the model's unit.}
  \item{probabilities}{For a quantile, the shares who have died.}
  \item{by}{Columns by which to divide the patients, or \code{cut(age, breaks = [45, 65])}.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{set}{For some columns, the value that everyone is given.}
  \item{versus}{Subtract the result with these values in place of those of \code{set}. A hazard ratio divides by it.}
  \item{ratio}{Divide by the result under \code{versus}, and do not subtract it.}
  \item{average_over}{Cluster columns whose effects are averaged over their distribution.}
  \item{net}{Leave other causes of death out of a survival, hazard, mean or quantile.}
  \item{given}{Conditional survival is among those alive at this time; by default, a year earlier.}
  \item{discount}{A yearly discount rate for means, such as 0.035.}
  \item{waning}{The two times between which the treatment's effect wanes.}
  \item{waning_to}{The untreated setting to which it wanes; by default, that of \code{versus}.}
  \item{hazard_ratio}{Multiply the hazard under \code{set} by a ratio from elsewhere: alone, or with its 95\% limits.}
  \item{extrapolation}{What the modelled hazard does after follow-up ends. One of \code{"model"}, \code{"constant"}, \code{"cure"}.}
  \item{extrapolate_from}{When that begins; by default, at the end of follow-up.}
  \item{conditional_expectancy}{For life expectancy lost, count the life left to someone alive at the time.}
  \item{own_background}{Keep each patient's own background mortality when a column of the life table, such as age, is set.}
  \item{fixed_case_mix}{Give intervals for these very patients, and not for the population that they stand for.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{draws}{The most draws to use; by default, all.}
  \item{exact}{Evaluate every patient at every draw and time, in place of a checked regression.}
  \item{newdata}{Average over these people. Name a column in \code{by} to have a row for each.}
  \item{grid}{Average over every combination of these columns' values. A factor without values takes all its levels.}
  \item{each}{Give everyone each level of this factor or cluster in turn.}
  \item{all_cause}{Take all-cause survival inside crude probabilities from this fit.}
  \item{competing}{The fits of all other causes, if this one is of one cause.}
  \item{background}{A reference life table, in place of the one that was fitted.}
  \item{plot}{Draw the result to this SVG file.}
  \item{each_draw}{Give a row for each draw, in place of the summary.}
  \item{export_draws}{Write every draw of the result to this CSV file.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame, with the interval as \code{lower} and \code{upper}. \code{\link{plot.graunt}} draws it.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
predict(fit, "survival", times = 365, by = "sex")
predict(fit, "restricted-mean", times = 730, set = list(sex = 2), versus = list(sex = 1))
predict(fit, "median", newdata = list(age = c(50, 70), sex = 2), by = "age")
}
