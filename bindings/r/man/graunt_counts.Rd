% Written by bindings/generate.py, down to the mark.
\name{graunt_counts}
\alias{graunt_counts}
\title{Builds survivor counts for external evidence, with times in years}
\description{Builds survivor counts for external evidence, with times in years. The counts are those of a general population with a trial's ages and sexes or, with \code{sites}, of a registry's cancer sites weighted as in the trial.}
\usage{
graunt_counts(
  life_table = NULL, ..., overrides = NULL, times = NULL, size = NULL, sites = NULL, age = NULL,
  age_sd = NULL, share = NULL, mix = NULL, by = NULL, year = NULL, advance = NULL,
  fixed_shares = NULL, format = NULL, out = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{life_table}{The life table.}
  \item{...}{Any other argument is refused.}
  \item{overrides}{Keys of \code{[background]} for the life table, such as \code{scale=per-1000}.}
  \item{times}{The ends of the intervals, in years.}
  \item{size}{The number of people at time 0, which sets how much the counts weigh as evidence.}
  \item{sites}{A registry's results, in place of \code{times} and \code{size}: columns \code{weight}, \code{start}, \code{stop} and \code{n}, and one of \code{r}, \code{survival} and \code{relative_survival}, with a row for each site and interval.}
  \item{age}{The people's age at time 0: a mean, or several ages with equal shares.}
  \item{age_sd}{The standard deviation of age, which splits each age into four quarters.}
  \item{share}{For each stratum of the life table, the share of each level.}
  \item{mix}{The people themselves, in place of \code{age} and \code{share}: columns \code{age}, any \code{weight}, and \code{by}.}
  \item{by}{The columns of \code{mix} by which the life table is divided.}
  \item{year}{The calendar year of time 0, whose rates hold throughout.}
  \item{advance}{Let the calendar advance from \code{year}, and the rates with it.}
  \item{fixed_shares}{Keep the mix's shares fixed, as Guyot 2016 does. By default they follow its survivors.}
  \item{format}{What the files of \code{sites} and \code{mix} leave ambiguous.}
  \item{out}{Write the counts to this CSV file.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame.}
\examples{
rates <- data.frame(age = 0:100, rate = 5e-5 * exp(0.09 * 0:100))
graunt_counts(life_table = rates, age = 60, times = 10:12, size = 1000)
}
