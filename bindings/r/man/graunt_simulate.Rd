\name{graunt_simulate}
\alias{graunt_simulate}
\title{Simulate a Registry}
\description{Writes patients, a life table and a model file.}
\usage{
graunt_simulate(out, ...)
}
\arguments{
  \item{out}{The folder.}
  \optionArguments
}
\optionsSimulate
\value{The true values, as a data frame.}
\examples{
head(graunt_simulate(tempfile(), patients = 500))
}
