\name{graunt}
\alias{graunt}
\title{Fit a Survival or Excess Hazard Model}
\description{Fits a model by NUTS, or by another \code{method}. Terms include \code{s()}, \code{rcs()}, \code{tv()}, \code{(1 | group)} and \code{bym2(area, graph = nb)}, with spdep's neighbours.
Their named options are evaluated, but columns are not: put what \code{I()} would compute in \code{data}.
Notices are messages. Warnings and errors have the class \code{graunt_} and their code, such as \code{graunt_low_ess}.}
\usage{
graunt(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \item{formula}{\code{Surv(time, status) ~ terms}, or \code{Surv(start, stop, status)} for delayed entry; or the path of a model file.}
  \item{data}{A data frame. It may hold factors, dates and haven's labels. With a model file, it stands in for that file's patients.}
  \item{subset, weights}{Expressions in \code{data}: the rows to use, and how many people each stands for.}
  \item{ratetable}{A life table, such as \code{survival::survexp.us} or \code{relsurv::slopop}. Times are then in days, unless \code{unit} is given.}
  \item{rmap}{A list of expressions for the rate table's dimensions that are not columns of \code{data}: \code{age} in days, and \code{year} as the date of diagnosis.}
  \item{...}{The options of the command, with \code{_} for \code{-}; \code{quiet}; and \code{threads}. Any key of a model file, such as \code{baseline}, \code{cure} or \code{unit}.
    \code{complete_cases = TRUE} leaves out rows with a missing value, and \code{graphs = list(area = nb)} gives neighbours to a model file.}
}
\value{A fit, with its \code{summary}, its \code{effects} as ratios, its \code{verdict} and its \code{inputs}. To keep it, use \code{\link{graunt_save}}, not \code{saveRDS}.}
\examples{
graunt(Surv(time, status) ~ age + sex, data = lung, baseline = "weibull")
}
