% Written by bindings/generate.py, down to the mark.
\name{graunt_devices}
\alias{graunt_devices}
\title{Lists the graphics adapters, best first}
\description{Lists the graphics adapters, best first. The wgpu backend takes the first whose status is ready, unless \code{device} gives another's number.}
\usage{
graunt_devices(
  ..., quiet = NULL, threads = NULL
)
}
\arguments{
  \item{...}{Any other argument is refused.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame. A build without the wgpu backend gives an error.}
