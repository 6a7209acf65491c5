\name{graunt_draft}
\alias{graunt_draft}
\title{Draft a Model File}
\description{Guesses each column's role. Settle what it leaves open by hand.}
\usage{
graunt_draft(data, ...)
}
\arguments{
  \item{data}{A data frame, or a file's path.}
  \optionArguments
}
\optionsDraft
\value{The draft as text.}
\examples{
cat(graunt_draft(lung, event = list(column = "status", values = 2)))
}
