% Written by bindings/generate.py, down to the mark.
\name{graunt_scenario}
\alias{graunt_scenario}
\title{Counts the extra deaths and years lost if patients moved between routes or stages}
\description{Counts the extra deaths and years lost if patients moved between routes or stages.}
\usage{
graunt_scenario(
  fit, scenarios, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL,
  times = NULL, by = NULL, standard = NULL, set = NULL, average_over = NULL, waning = NULL,
  waning_to = NULL, extrapolation = NULL, extrapolate_from = NULL,
  conditional_expectancy = NULL, own_background = NULL, fixed_case_mix = NULL, level = NULL,
  draws = NULL, exact = NULL, random = NULL, all_cause = NULL, plot = NULL,
  plot_survival = NULL, each_draw = NULL, export_draws = NULL, backend = NULL, device = NULL,
  quiet = NULL, threads = NULL
)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{scenarios}{The scenarios.}
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{times}{Times since diagnosis, in the model's unit.}
  \item{by}{Columns by which to divide the patients, or \code{cut(age, breaks = [45, 65])}.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{set}{For some columns, the value that everyone is given.}
  \item{average_over}{Cluster columns whose effects are averaged over their distribution.}
  \item{waning}{The two times between which the treatment's effect wanes.}
  \item{waning_to}{The untreated setting to which it wanes; by default, that of \code{versus}.}
  \item{extrapolation}{What the modelled hazard does after follow-up ends. One of \code{"model"}, \code{"constant"}, \code{"cure"}.}
  \item{extrapolate_from}{When that begins; by default, at the end of follow-up.}
  \item{conditional_expectancy}{For life expectancy lost, count the life left to someone alive at the time.}
  \item{own_background}{Keep each patient's own background mortality when a column of the life table, such as age, is set.}
  \item{fixed_case_mix}{Give intervals for these very patients, and not for the population that they stand for.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{draws}{The most draws to use; by default, all.}
  \item{exact}{Evaluate every patient at every draw and time, in place of a checked regression.}
  \item{random}{Move patients at random with this seed, in place of the exact expectation.}
  \item{all_cause}{Take all-cause survival inside crude probabilities from this fit.}
  \item{plot}{Draw the extra deaths to this SVG file.}
  \item{plot_survival}{Draw each scenario's net survival to this SVG file.}
  \item{each_draw}{Give a row for each draw, in place of the summary.}
  \item{export_draws}{Write every draw of the result to this CSV file.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame, with a row for each scenario, measure and time.}
\examples{
folder <- tempfile()
graunt_simulate(folder, patients = 1000, routes = TRUE, missing_stage = 0.2)
fit <- graunt(file.path(folder, "model.toml"), overrides = list(model.formula = "age + route + stage"))
move <- list(column = "route", from = list("routine"), to = list("emergency"))
graunt_scenario(fit, list(scenario = list(list(name = "late", move = list(move)))), times = 1)
}
