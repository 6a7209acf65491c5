\name{graunt_example}
\alias{graunt_example}
\title{A Ready Analysis}
\description{Writes a model file with its data.}
\usage{
graunt_example(name, out = NULL)
}
\arguments{
  \item{name}{\code{"registry"}, \code{"hospitals"}, \code{"routes"}, \code{"trial"} or \code{"sites"}.}
  \item{out}{The folder; by default, the example's name.}
}
\value{The folder.}
\examples{
list.files(graunt_example("registry", tempfile()))
}
