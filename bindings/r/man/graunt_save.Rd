\name{graunt_save}
\alias{graunt_save}
\alias{graunt_open}
\title{Store and Open Fits}
\description{A fit's folder holds no patients, and Python and the command open it too.}
\usage{
graunt_save(fit, folder)
graunt_open(folder, data = NULL, life_table = NULL, graphs = NULL, external = NULL)
}
\arguments{
  \item{fit}{A fit.}
  \item{folder}{Where it is stored.}
  \item{data, life_table, graphs, external}{What the fit was given in memory, to average over its patients again. A fit has them under \code{inputs}, with any subset and computed columns.}
}
\value{The folder, or the fit.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
folder <- graunt_save(fit, tempfile())
predict(graunt_open(folder, lung), times = 365)
}
