\name{graunt_example}
\alias{graunt_example}
\alias{graunt_draft}
\alias{graunt_reconstruct}
\alias{graunt_counts}
\alias{graunt_simulate}
\alias{graunt_bench}
\alias{graunt_devices}
\title{Examples, Drafts and Other Inputs}
\description{A ready analysis; a model file for some data; patients from a digitised curve; a population's survival as counts; a simulated registry; the backends' speed; and the graphics adapters.}
\usage{
graunt_example(name, ...)
graunt_draft(...)
graunt_reconstruct(...)
graunt_counts(...)
graunt_simulate(...)
graunt_bench(...)
graunt_devices(...)
}
\arguments{
  \item{name}{\code{"registry"}, \code{"trial"} or another example.}
  \item{...}{The options of the command, with \code{_} for \code{-}; \code{quiet}; and \code{threads}.}
}
\value{The example's folder, the draft as text, or a data frame.}
\examples{
folder <- graunt_example("registry", out = tempfile())
cat(graunt_draft(data = lung))
graunt_reconstruct(curve = data.frame(time = 0:2, survival = c(1, 0.8, 0.5)), patients = 10)
head(graunt_simulate(out = tempfile(), patients = 500))
rates <- data.frame(age = 0:100, rate = 5e-5 * exp(0.09 * 0:100))
graunt_counts(life_table = rates, age = 60, times = 10:12, size = 1000)
graunt_bench(rows = 1000, backend = "fused", seconds = 0.1)
try(graunt_devices())
}
