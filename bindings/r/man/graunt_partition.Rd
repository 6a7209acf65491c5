\name{graunt_partition}
\alias{graunt_partition}
\title{Partitioned Survival}
\description{The time spent free of progression, and after it.}
\usage{
graunt_partition(progression_free, overall, ...)
}
\arguments{
  \item{progression_free, overall}{The two fits, or their folders.}
  \item{...}{\code{horizon}, up to which time is added up, and the options below.}
}
\optionsPartition
\value{A data frame.}
\examples{
overall <- graunt(Surv(dtime, death) ~ 1, rotterdam, baseline = "weibull")
free <- update(overall, Surv(ifelse(recur == 1, rtime, dtime), pmax(recur, death)) ~ 1)
graunt_partition(free, overall, horizon = 3650)
}
