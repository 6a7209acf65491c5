\name{graunt}
\alias{graunt}
\title{Fit a Survival or Excess Hazard Model}
\description{Fits a model of the hazard, or with a life table of the excess hazard, by NUTS or another \code{method}.
Read the fit's \code{verdict} first: unless it is \code{"sound"}, the warnings say what to change.}
\usage{
graunt(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \modelArguments
  \optionArguments
}
\section{Terms}{\describe{
\item{\code{x}, \code{factor(x)}, \code{a:b}, \code{a * b}, \code{(a + b + c)^2}, \code{.}}{As elsewhere in R.}
\item{\code{log(x)}, \code{sqrt(x)}, \code{cut(x, breaks = )}}{Transformations. A value at a break joins the upper band. Put anything else that \code{I()} would compute in \code{data}.}
\item{\code{s(x)}, \code{rcs(x)}, \code{te(x, z)}}{A penalised spline, a restricted cubic one, and a tensor smooth. They take \code{df}, and the first two \code{knots}.}
\item{\code{tv(term)}}{The term, with its change over follow-up.}
\item{\code{(1 | group)}, \code{(1 + x | group)}}{Random intercepts and slopes.}
\item{\code{bym2(area, graph = nb)}, \code{icar}, \code{leroux}}{Spatial effects, with spdep's neighbours.}
}}
\section{Conditions}{Notices are messages. Warnings and errors have the class \code{graunt_} and their code, such as \code{graunt_low_ess}.}
\optionsFit
\value{A fit, with its \code{summary}, its \code{effects} as ratios, its \code{verdict} and its \code{inputs}. See \code{\link{predict.graunt}} for its methods.
\code{saveRDS} keeps it with its patients, and \code{\link{graunt_save}} without them.}
\examples{
graunt(Surv(time, status) ~ age + sex, data = lung, baseline = "weibull")

# An excess hazard, over that of Minnesota's population.
graunt(Surv(futime, death) ~ age + sex, mgus2, unit = "months", ratetable = survexp.mn,
  rmap = list(age = 365.25 * (age + 0.5), year = as.Date(paste0(dxyr, "-07-01")))
)
}
