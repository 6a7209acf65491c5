\name{graunt_estimate}
\alias{graunt_estimate}
\alias{graunt_check}
\alias{graunt_bulletin}
\alias{graunt_families}
\alias{graunt_sweep}
\alias{graunt_select}
\title{Tasks of a Model}
\description{Survival without a model; what was read; every stratum of a registry; a trial under every family, or under several knots; and a selection of terms.
In \code{graunt_estimate}, the right side of the formula gives the groups.}
\usage{
graunt_estimate(formula, data, subset, weights, ratetable = NULL, rmap, ...)
graunt_check(formula, data, subset, weights, ratetable = NULL, rmap, ...)
graunt_bulletin(formula, data, subset, weights, ratetable = NULL, rmap, ...)
graunt_families(formula, data, subset, weights, ratetable = NULL, rmap, ...)
graunt_sweep(formula, data, subset, weights, ratetable = NULL, rmap, ...)
graunt_select(formula, data, subset, weights, ratetable = NULL, rmap, ...)
}
\arguments{
  \item{formula}{\code{Surv(time, status) ~ terms}, or \code{Surv(start, stop, status)} for delayed entry; or the path of a model file.}
  \item{data}{A data frame. It may hold factors, dates and haven's labels. With a model file, it stands in for that file's patients.}
  \item{subset, weights}{Expressions in \code{data}: the rows to use, and how many people each stands for.}
  \item{ratetable}{A life table, such as \code{survival::survexp.us} or \code{relsurv::slopop}. Times are then in days, unless \code{unit} is given.}
  \item{rmap}{A list of expressions for the rate table's dimensions that are not columns of \code{data}: \code{age} in days, and \code{year} as the date of diagnosis.}
  \item{...}{The options of the command, with \code{_} for \code{-}; \code{quiet}; and \code{threads}.}
}
\value{A data frame from \code{graunt_estimate}. Otherwise a list of \code{table}, and \code{text} or \code{html}.}
\examples{
graunt_estimate(Surv(time, status) ~ sex, lung, estimator = "kaplan-meier", times = 365)
cat(graunt_check(Surv(time, status) ~ age, lung)$text)
graunt_select(Surv(time, status) ~ age + sex, lung, baseline = "weibull")$text
trial <- file.path(graunt_example("trial", out = tempfile()), "trial-only.toml")
graunt_families(trial, arm = "arm", horizon = 20, only = "weibull", method = "mle")$table
graunt_sweep(trial, arm = "arm", horizon = 20, vary = "model.baseline=weibull", method = "mle")$table
registry <- file.path(graunt_example("registry", out = tempfile()), "model.toml")
graunt_bulletin(registry, by = "sex", times = 5)$table
}
