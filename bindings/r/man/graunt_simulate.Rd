% Written by bindings/generate.py, down to the mark.
\name{graunt_simulate}
\alias{graunt_simulate}
\title{Simulates a registry with known truth, and writes its life table and model file}
\description{Simulates a registry with known truth, and writes its life table and model file. The files are cohort.csv, life-table.csv, model.toml and truth.json. A spatial registry also has its map, as map.geojson and as edges.csv.}
\usage{
graunt_simulate(
  out, ..., patients = NULL, seed = NULL, preset = NULL, stages = NULL, missing_stage = NULL,
  areas = NULL, area_sd = NULL, spatial_share = NULL, hospitals = NULL, hospital_sd = NULL,
  routes = NULL, sex_effect = NULL, early_sex_effect = NULL, early_emergency_effect = NULL,
  rate_column = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{out}{The folder for the files.}
  \item{...}{Any other argument is refused.}
  \item{patients}{The number of patients; 10,000 by default.}
  \item{seed}{The seed; 1 by default. It gives the same files on any number of threads.}
  \item{preset}{The kind of registry, which the other options then change. One of \code{"registry"}, \code{"hospitals"}, \code{"routes"}.}
  \item{stages}{How stage is recorded. One of \code{"none"}, \code{"two"}, \code{"four"}.}
  \item{missing_stage}{The expected share of patients without a stage, up to 0.95: more among the old and the deprived.}
  \item{areas}{The number of areas.}
  \item{area_sd}{The standard deviation of the area effects; 0.04 by default.}
  \item{spatial_share}{Lay the areas on a map with BYM2 effects, of whose variance this share is spatial.}
  \item{hospitals}{The number of hospitals. Most patients attend one near their area.}
  \item{hospital_sd}{The standard deviation of the hospital effects; 0.2 by default.}
  \item{routes}{Give each patient a route to diagnosis.}
  \item{sex_effect}{The log excess hazard ratio of men to women. At 0 the model file leaves sex out.}
  \item{early_sex_effect}{A further effect of being male at diagnosis, which fades by 2.4 years.}
  \item{early_emergency_effect}{A further effect of the emergency route at diagnosis, which fades by 2.4 years.}
  \item{rate_column}{Whether the model file reads background rates from a column, and not from the life table.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{The true values, as a data frame.}
\examples{
head(graunt_simulate(tempfile(), patients = 500))
}
