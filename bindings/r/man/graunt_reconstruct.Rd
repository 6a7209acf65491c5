% Written by bindings/generate.py, down to the mark.
\name{graunt_reconstruct}
\alias{graunt_reconstruct}
\title{Recovers patient rows from a digitised Kaplan-Meier curve}
\description{Recovers patient rows from a digitised Kaplan-Meier curve. Both tables may hold several curves, side by side or with a column \code{arm}. Without the usual names, the first two columns are used, and they need no header.}
\usage{
graunt_reconstruct(
  curve, ..., at_risk = NULL, patients = NULL, events = NULL, flatten = NULL, format = NULL,
  out = NULL, plot = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{curve}{The curve's points in order: columns \code{time} and \code{survival}, as a proportion or a percentage. A rising curve is taken for cumulative incidence.}
  \item{...}{Any other argument is refused.}
  \item{at_risk}{The numbers at risk under the figure, from time 0: columns \code{time} and \code{at_risk}.}
  \item{patients}{The number of patients in each arm, where the figure gives no numbers at risk.}
  \item{events}{The published total of events in each arm, in the order of the curve's table.}
  \item{flatten}{Lower any point where survival rises to the level before it.}
  \item{format}{What the files leave ambiguous.}
  \item{out}{Write the rows to this CSV file.}
  \item{plot}{Draw the rows' curve over the points, to this SVG file.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame, with a row for each patient.}
\examples{
graunt_reconstruct(data.frame(time = 0:2, survival = c(1, 0.8, 0.5)), patients = 10)
}
