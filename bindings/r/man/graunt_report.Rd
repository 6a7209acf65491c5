% Written by bindings/generate.py, down to the mark.
\name{graunt_report}
\alias{graunt_report}
\title{Writes a fit's data, model, convergence and results as one HTML page}
\description{Writes a fit's data, model, convergence and results as one HTML page.}
\usage{
graunt_report(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, out = NULL,
  suppress = NULL, backend = NULL, device = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{out}{The file to write.}
  \item{suppress}{Hide counts below this, and whatever would give them away.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{The page as HTML. Without \code{out}, it shows in the viewer.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_report(fit, out = tempfile(fileext = ".html"))
}
