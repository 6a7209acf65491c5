% Written by bindings/generate.py, down to the mark.
\name{graunt_draft}
\alias{graunt_draft}
\title{Drafts a commented model file from a data file's columns}
\description{Drafts a commented model file from a data file's columns.}
\usage{
graunt_draft(
  data, ..., event = NULL, life_table = NULL, format = NULL, out = NULL, quiet = NULL,
  threads = NULL
)
}
\arguments{
  \item{data}{The patients.}
  \item{...}{Any other argument is refused.}
  \item{event}{The status column and its values that mean the event. They are never guessed, but a case listing's "Dead" is taken as such.}
  \item{life_table}{A life table, for net survival.}
  \item{format}{What the data file leaves ambiguous.}
  \item{out}{Write the draft to this new file.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{The draft as text.}
\examples{
cat(graunt_draft(lung, event = list(column = "status", values = 2)))
}
