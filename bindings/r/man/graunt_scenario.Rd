\name{graunt_scenario}
\alias{graunt_scenario}
\title{Deaths and Years Lost Under Scenarios}
\description{Moves patients between the levels of a factor, such as the route to diagnosis, and counts what follows.}
\usage{
graunt_scenario(fit, scenarios, ...)
}
\arguments{
  \fitArgument
  \item{scenarios}{A scenario file, or a list of its keys.}
  \optionArguments
}
\optionsScenario
\value{A data frame, with a row for each scenario, measure and time.}
\examples{
folder <- tempfile()
graunt_simulate(folder, patients = 1000, routes = TRUE, missing_stage = 0.2)
fit <- graunt(file.path(folder, "model.toml"), overrides = list(model.formula = "age + route + stage"))
move <- list(column = "route", from = list("routine"), to = list("emergency"))
graunt_scenario(fit, list(scenario = list(list(name = "late", move = list(move)))), times = 1)
}
