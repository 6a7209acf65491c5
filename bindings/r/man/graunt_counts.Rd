\name{graunt_counts}
\alias{graunt_counts}
\title{A Population's Survival as Counts}
\description{Conditional survival from a life table or a registry, as external evidence for a trial.}
\usage{
graunt_counts(...)
}
\arguments{
  \item{...}{\code{life_table}, as a data frame or a file's path, and the options below.}
}
\optionsCounts
\value{A data frame.}
\examples{
rates <- data.frame(age = 0:100, rate = 5e-5 * exp(0.09 * 0:100))
graunt_counts(life_table = rates, age = 60, times = 10:12, size = 1000)
}
