# A formula's left side, as columns of times and events.

follow_up <- function(formula, data) {
  response <- if (length(formula) == 3) eval(formula[[2]], data, environment(formula))
  if (!inherits(response, "Surv")) {
    fail("`formula`: its left side must be Surv(time, status) or Surv(start, stop, status).")
  }
  check_length(response, "Surv()", nrow(data))
  x <- unclass(response)
  status <- x[, ncol(x)]
  times <- switch(attr(response, "type"),
    right = list(.time = x[, 1]),
    counting = list(.time = x[, 2], .entry = x[, 1]),
    left = list(.time = x[, 1], .after = ifelse(status == 0, 0, NA)),
    # The status is 0 for the living, and else the event is 1 at, 2 before or 3 between the times.
    interval = list(
      .time = ifelse(status == 3, x[, 2], x[, 1]),
      .after = ifelse(status == 3, x[, 1], ifelse(status == 2, 0, NA))
    ),
    fail("`formula`: its status has several states. Name one, as in Surv(time, state == \"dead\").")
  )
  unit <- attr(response, "inputAttributes")$time$units
  if (isTRUE(unit %in% c("secs", "mins", "hours", "days", "weeks"))) {
    times <- lapply(times, .difftime, unit)
  }
  if (attr(response, "type") == "left") status <- status + 1
  c(times, list(.status = pmin(status, 1)))
}

# The model names the user's own columns where it can, so that messages do, and so that a stored fit
# can be given those data again.
own_name <- function(name, data, used) {
  is_same <- function(own) identical(as_column(data[[own]]), as_column(data[[name]]))
  if (name %in% names(data)) c(Filter(is_same, used), name)[[1]]
}

own_event <- function(data, used) {
  for (name in used) {
    x <- as_column(data[[name]])
    values <- unique(x[which(data$.status == 1)])
    is_same <- identical(ifelse(is.na(x), NA, x %in% values), data$.status == 1)
    if (is_same && length(values) %in% 1:9 && !anyDuplicated(tolower(unique(x)))) {
      return(list(column = name, values = I(as.character(values))))
    }
  }
  ".status"
}
