\name{graunt_reconstruct}
\alias{graunt_reconstruct}
\title{Patients From a Published Curve}
\description{Rebuilds the rows behind a digitised Kaplan-Meier curve.}
\usage{
graunt_reconstruct(curve, ...)
}
\arguments{
  \item{curve}{Its points, as a data frame or a file with columns \code{time} and \code{survival}.}
  \optionArguments
}
\optionsReconstruct
\value{A data frame, with a row for each patient.}
\examples{
graunt_reconstruct(data.frame(time = 0:2, survival = c(1, 0.8, 0.5)), patients = 10)
}
