% Written by bindings/generate.py, down to the mark.
\name{graunt_example}
\alias{graunt_example}
\title{Writes a ready example, with its data, to a folder}
\description{Writes a ready example, with its data, to a folder.}
\usage{
graunt_example(
  name = NULL, out = NULL, ..., quiet = NULL, threads = NULL
)
}
\arguments{
  \item{name}{Which example; by default, the first. One of \code{"registry"}, \code{"hospitals"}, \code{"routes"}, \code{"trial"}, \code{"sites"}.}
  \item{out}{The folder; by default, the example's name.}
  \item{...}{Any other argument is refused.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{The folder.}
\examples{
list.files(graunt_example("registry", tempfile()))
}
