\name{graunt_merge}
\alias{graunt_merge}
\title{Merge Chains}
\description{One fit from several that differ only in \code{first_chain}.}
\usage{
graunt_merge(fits, ...)
}
\arguments{
  \item{fits}{A list of fits or folders.}
  \optionArguments
}
\optionsMerge
\value{A fit.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_merge(list(fit, update(fit, first_chain = 5)))
}
