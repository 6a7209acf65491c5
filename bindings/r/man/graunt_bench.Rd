\name{graunt_bench}
\alias{graunt_bench}
\alias{graunt_devices}
\title{Backends and Devices}
\description{The speed and the error of each backend; and the graphics adapters, in a build that has the wgpu backend.}
\usage{
graunt_bench(...)
graunt_devices(...)
}
\arguments{
  \optionArguments
}
\optionsBench
\value{A data frame.}
\examples{
graunt_bench(rows = 1000, backend = "fused", seconds = 0.1)
try(graunt_devices())
}
