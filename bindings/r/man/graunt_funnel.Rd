\name{graunt_funnel}
\alias{graunt_funnel}
\title{Draws areas or hospitals as a funnel plot, with a map if there are polygons}
\description{These are the figures of \code{\link{graunt_standings}}.}
\usage{
graunt_funnel(fit, ...)
}
\arguments{
  \item{fit}{The fit, or its folder.}
  \item{...}{The options of \code{\link{graunt_standings}}.}
}
\value{Figures, as from \code{\link{graunt_figures}}.}
\examples{
fit <- graunt(Surv(time, status) ~ age + (1 | inst), lung, !is.na(inst), baseline = "weibull")
graunt_funnel(fit, time = 365)
}
