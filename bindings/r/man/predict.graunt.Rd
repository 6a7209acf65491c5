\name{predict.graunt}
\alias{predict.graunt}
\alias{plot.graunt}
\title{Predict or Plot a Quantity}
\description{\code{predict} averages a quantity over the patients within every draw, and \code{plot} draws it.
Unlike other models' predictions, it gives a row for each group and time, and not for each patient.}
\usage{
\method{predict}{graunt}(object, quantity = type, ..., type = NULL)
\method{plot}{graunt}(x, quantity = NULL, times = NULL, by = NULL, ...)
}
\arguments{
  \item{object, x}{A fit.}
  \item{quantity, type}{\quantities By default it is net survival, or survival if there is no life table.}
  \item{times, by}{As below. A plot covers all of follow-up by default.}
  \item{...}{The options below; \code{set}, \code{versus} and \code{grid} are named lists.
    Also \code{newdata}: a data frame or a named list, whose people are averaged over. Name a column in \code{by} to have a row for each.}
}
\optionsPredict
\value{A data frame, with the interval as \code{lower} and \code{upper}; or a ggplot.}
\examples{
fit <- graunt(Surv(time, status) ~ age + factor(sex), lung, baseline = "weibull")
predict(fit, "survival", times = 365, by = "sex")
predict(fit, "restricted-mean", times = 730, set = list(sex = 2), versus = list(sex = 1))
predict(fit, "median", newdata = list(age = c(50, 70), sex = 2), by = "age")
if (requireNamespace("ggplot2")) plot(fit, by = "sex")
}
