# R's generics, for a fit.

utils::globalVariables(".data")

print.graunt <- function(x, ...) {
  record <- x$record
  terms <- if (nzchar(x$model$formula)) x$model$formula else "the default terms"
  cat(x$model$baseline, " model of ", terms, ", by ", record$method, "\n", sep = "")
  cat(record$patients, " patients, ", record$events, " events\n\n", sep = "")
  print(if (is.null(x$effects)) x$summary else x$effects, digits = 3, row.names = FALSE)
  cat("\nVerdict: ", x$verdict, "\n", sep = "")
  for (found in record$diagnostics) {
    if (found$severity == "warning") cat("Warning: ", found$message, "\n", sep = "")
  }
  invisible(x)
}

summary.graunt <- function(object, ...) object$summary

coef.graunt <- function(object, ...) {
  stats::setNames(object$summary$mean, as.character(object$summary$parameter))
}

vcov.graunt <- function(object, ...) stats::cov(run_task("draws", list(fit = object))$draws)

confint.graunt <- function(object, parm, level = 0.95, ...) {
  if (object$record$method == "mle") {
    return(stats::confint.default(object, parm, level))
  }
  draws <- run_task("draws", list(fit = object))$draws[names(coef(object))][parm]
  tails <- (1 + c(-1, 1) * level) / 2
  limits <- t(vapply(draws, stats::quantile, numeric(2), tails))
  colnames(limits) <- paste(format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3), "%")
  limits
}

nobs.graunt <- function(object, ...) object$record$patients

logLik.graunt <- function(object, ...) {
  # Where gaps are modelled, only the part that is of survival compares with other fits.
  part <- if (length(object$model$missing) > 0) "survival_log_likelihood" else "log_likelihood"
  maximum <- object$record[[part]]
  if (is.null(maximum)) fail("This fit has no maximum. Use loo(), or fit with `method = \"mle\"`.")
  free <- round(object$record$aic / 2 + maximum)
  structure(maximum, df = free, nobs = nobs(object), class = "logLik")
}

plot.graunt <- function(x, quantity = NULL, times = NULL, by = NULL, ...) {
  if (!requireNamespace("ggplot2", quietly = TRUE)) fail("A plot needs ggplot2. Install it.")
  if (isTRUE(quantity %in% c("mean", "median", "quantile", "cure-fraction"))) {
    fail("`quantity`: ", quantity, " is no curve over time. Use predict().")
  }
  # Hazards change fastest at first.
  if (is.null(times)) times <- x$last_time * seq(0.05, 1, length.out = 100)^2
  curves <- predict(x, quantity, times = times, by = by, ...)
  labels <- curves[seq_len(match("time", names(curves), 1) - 1)]
  curves$group <- if (length(labels) > 0) interaction(labels, sep = ", ") else "all"
  band <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$group)
  legend <- paste(names(labels), collapse = ", ")
  unit <- sub("unknown", "time", x$model$unit)
  name <- chartr("-", " ", levels(curves$quantity))
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$median)) +
    ggplot2::geom_ribbon(band, alpha = 0.2, show.legend = length(labels) > 0) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$group), show.legend = length(labels) > 0) +
    ggplot2::labs(x = unit, y = name, colour = legend, fill = legend)
}

as_draws.graunt <- function(x, ...) { # nolint: object_name_linter.
  found <- run_task("draws", list(fit = x))
  found$draws$.chain <- rep(seq_len(found$chains), each = nrow(found$draws) / found$chains)
  posterior::as_draws_df(found$draws)
}

loo.graunt <- function(x, ...) { # nolint: object_name_linter.
  found <- run_task("draws", list(fit = x, log_likelihood = TRUE))
  values <- found$log_likelihood$value
  dim(values) <- c(nrow(found$draws) / found$chains, found$chains, nrow(found$people))
  # Efficiency does not depend on scale, and likelihoods themselves could underflow.
  efficiency <- loo::relative_eff(exp(sweep(values, 3, apply(values, 3, max))))
  loo::loo(values, r_eff = replace(efficiency, is.na(efficiency), 1), ...)
}
