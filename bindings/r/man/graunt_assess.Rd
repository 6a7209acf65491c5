\name{graunt_assess}
\alias{graunt_assess}
\alias{graunt_figures}
\alias{graunt_probabilities}
\alias{graunt_report}
\alias{graunt_scenario}
\alias{graunt_standings}
\alias{graunt_compare}
\alias{graunt_merge}
\alias{graunt_partition}
\alias{graunt_open}
\alias{graunt_save}
\title{Tasks of Fits}
\description{Residuals and tests; figures; the chances of missing levels; a report; scenarios; a funnel of clusters; comparison, merging and partitioned survival; and storage, in a folder that Python and the command also open.}
\usage{
graunt_assess(fit, ...)
graunt_figures(fit, ...)
graunt_probabilities(fit, ...)
graunt_report(fit, ...)
graunt_scenario(fit, ...)
graunt_standings(fit, ...)
graunt_compare(fits, ...)
graunt_merge(fits, ...)
graunt_partition(progression_free, overall, ...)
graunt_open(folder, data = NULL, life_table = NULL)
graunt_save(fit, folder)
}
\arguments{
  \item{fit, progression_free, overall}{A fit, or its folder.}
  \item{fits}{A list of those.}
  \item{folder}{Where a fit is stored.}
  \item{data, life_table}{Those of a fit that was made from data frames, since a stored fit holds no patients. A fit has them under \code{inputs}, with any subset and computed columns.}
  \item{...}{The options of the command, with \code{_} for \code{-}; \code{quiet}; and \code{threads}.}
}
\value{A data frame, a fit, a page as text, or a list of those.}
\examples{
fit <- graunt(Surv(time, status) ~ age + (1 | inst), lung, !is.na(inst), baseline = "weibull")
graunt_assess(fit)$table
head(graunt_standings(fit, by = "inst"))
graunt_figures(fit)[[1]]$caption
graunt_report(fit, out = tempfile(fileext = ".html"))
predict(graunt_open(graunt_save(fit, tempfile()), fit$inputs$data), times = 365)
other <- graunt(Surv(time, status) ~ age, lung, !is.na(inst), baseline = "weibull")
graunt_compare(list(fit, other))
graunt_partition(other, other, horizon = 700)
more <- graunt(Surv(time, status) ~ age, lung, !is.na(inst), baseline = "weibull", first_chain = 5)
graunt_merge(list(other, more))

folder <- tempfile()
graunt_simulate(out = folder, patients = 1000, routes = TRUE, missing_stage = 0.2)
fit <- graunt(file.path(folder, "model.toml"), overrides = list(model.formula = "age + route + stage"))
head(graunt_probabilities(fit))
move <- list(column = "route", from = list("routine"), to = list("emergency"))
graunt_scenario(fit, scenarios = list(scenario = list(list(name = "late", move = list(move)))), times = 1)
}
