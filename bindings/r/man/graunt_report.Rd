\name{graunt_report}
\alias{graunt_report}
\title{A Report of a Fit}
\description{The data, the model, its checks and its results, as one page.}
\usage{
graunt_report(fit, ...)
}
\arguments{
  \fitArgument
  \optionArguments
}
\optionsReport
\value{The page as HTML. Without \code{out}, it shows in the viewer.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
graunt_report(fit, out = tempfile(fileext = ".html"))
}
