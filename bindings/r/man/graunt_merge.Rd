% Written by bindings/generate.py, down to the mark.
\name{graunt_merge}
\alias{graunt_merge}
\title{Joins the chains of separate runs of one model}
\description{Joins the chains of separate runs of one model.}
\usage{
graunt_merge(
  fits, ..., out = NULL, data = NULL, life_table = NULL, graphs = NULL, external = NULL,
  quiet = NULL, threads = NULL
)
}
\arguments{
  \item{fits}{The fits, each run with its own first chain.}
  \item{...}{Any other argument is refused.}
  \item{out}{The folder for the joined fit.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A fit.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_merge(list(fit, update(fit, first_chain = 5)))
}
