\name{graunt_standings}
\alias{graunt_standings}
\alias{graunt_funnel}
\title{Compare Areas or Hospitals}
\description{Each one's survival at the same case mix, with its rank; and the funnel plot, with a map if there are polygons.}
\usage{
graunt_standings(fit, ...)
graunt_funnel(fit, ...)
}
\arguments{
  \fitArgument
  \optionArguments
}
\optionsStandings
\value{A data frame, or figures as from \code{\link{graunt_figures}}.}
\examples{
fit <- graunt(Surv(time, status) ~ age + (1 | inst), lung, !is.na(inst), baseline = "weibull")
head(graunt_standings(fit, time = 365))
graunt_funnel(fit, time = 365)
}
