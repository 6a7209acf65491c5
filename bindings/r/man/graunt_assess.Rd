% Written by bindings/generate.py, down to the mark.
\name{graunt_assess}
\alias{graunt_assess}
\title{Holds a fit against its own patients: residuals, observed and expected deaths, and tests}
\description{Holds a fit against its own patients: residuals, observed and expected deaths, and tests.}
\usage{
graunt_assess(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, by = NULL,
  out = NULL, residuals = NULL, pointwise = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{by}{Columns by which to divide the deaths and the predictive curves.}
  \item{out}{The folder for the page, the tables and the figures.}
  \item{residuals}{Write each row's martingale residual to this CSV file.}
  \item{pointwise}{Write each patient's log-likelihood in each draw to this CSV file.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A list of the tests as \code{table}, observed and expected \code{deaths}, \code{figures}, and the page as \code{html}.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_assess(fit)
}
