% Written by bindings/generate.py, down to the mark.
\name{graunt_figures}
\alias{graunt_figures}
\title{Draws fitted survival, hazards and ratios over the data and any external evidence}
\description{Draws fitted survival, hazards and ratios over the data and any external evidence.}
\usage{
graunt_figures(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, others = NULL,
  by = NULL, until = NULL, out = NULL, backend = NULL, device = NULL, quiet = NULL,
  threads = NULL
)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{...}{Any other argument is refused.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{others}{More fits, to lay over the first.}
  \item{by}{Draw a curve for each value of this column; by default, for a trial's arms.}
  \item{until}{The last time, in the model's unit; by default, the end of the data and the external evidence.}
  \item{out}{The folder for the SVG files.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A named list of figures, each with its \code{svg} and \code{caption}. It shows in the viewer, and in knitr.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_figures(fit, by = "sex")
}
