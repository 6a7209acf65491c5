% Written by bindings/generate.py, down to the mark.
\name{graunt_standings}
\alias{graunt_standings}
\title{Compares areas or hospitals at one case mix: a table, a funnel plot and a map}
\description{Compares areas or hospitals at one case mix: a table, a funnel plot and a map.}
\usage{
graunt_standings(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, by = NULL,
  time = NULL, set = NULL, grid = NULL, standard = NULL, effects = NULL, level = NULL,
  map = NULL, id = NULL, beside = NULL, out = NULL, backend = NULL, device = NULL, quiet = NULL,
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
  \item{by}{The column of areas or hospitals; by default, the model's only random or spatial term.}
  \item{time}{Time since diagnosis, in the model's unit; by default five years, or the end of follow-up.}
  \item{set}{For some columns, the value that everyone is given.}
  \item{grid}{Average over every combination of these columns' values, and not over the cohort.}
  \item{standard}{Standardise by age: \code{icss1}, \code{icss2}, \code{icss3}, \code{icss-prostate}, or a table of weights.}
  \item{effects}{Compare the effects themselves, and not survival.}
  \item{level}{The probability of the intervals; 0.95 by default.}
  \item{map}{GeoJSON polygons to draw the map on; by default, the spatial term's.}
  \item{id}{The property of \code{map} that names the areas.}
  \item{beside}{Other fits, whose funnels share this one's axes.}
  \item{out}{The folder for the table and the pictures.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame. \code{\link{graunt_funnel}} gives the figures.}
\examples{
fit <- graunt(Surv(time, status) ~ age + (1 | inst), lung, !is.na(inst), baseline = "weibull")
head(graunt_standings(fit, time = 365))
}
