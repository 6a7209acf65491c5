% Written by bindings/generate.py, down to the mark.
\name{graunt_compare}
\alias{graunt_compare}
\title{Lays fits side by side: deviance and DIC by source, WAIC, PSIS-LOO and conflicts}
\description{Lays fits side by side: deviance and DIC by source, WAIC, PSIS-LOO and conflicts.}
\usage{
graunt_compare(
  fits = list(), ..., gain = NULL, set = NULL, versus = NULL, quick = NULL, data = NULL,
  life_table = NULL, graphs = NULL, external = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{fits}{The fits.}
  \item{...}{More fits.}
  \item{gain}{Also give the gain in mean survival, restricted to this time, of \code{set} over \code{versus}.}
  \item{set}{The first setting of the gain.}
  \item{versus}{The second setting of the gain.}
  \item{quick}{Give only the stored deviances, which need no data and no refitting.}
  \item{data}{The patients, in place of the file that the model names.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame, with a row for each fit.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_compare(weibull = fit, lognormal = update(fit, baseline = "log-normal"))
}
