# A model from a formula or a file, and its fit.

graunt <- function(formula, data, subset, weights, ratetable = NULL, rmap, ...) {
  data <- if (!missing(data)) data
  stated <- model_arguments(match.call(), formula, data, ratetable, parent.frame())
  arguments <- with_options(c(stated, effects = TRUE), list(...))
  as_fit(run_task("fit", arguments), arguments, match.call())
}

# A task of a model, which takes that model as `graunt` does.
task_of_model <- function(task, part = NULL) {
  function(formula, data, subset, weights, ratetable = NULL, rmap, ...) {
    data <- if (!missing(data)) data
    stated <- model_arguments(match.call(), formula, data, ratetable, parent.frame())
    options <- list(...)
    if (task == "estimate" && inherits(formula, "formula")) {
      stated[c("by", "formula")] <- list(I(groups_of(formula, data)), NULL)
    }
    result <- run_task(task, with_options(stated, options))
    if (is.null(part)) result else result[[part]]
  }
}

# The user's options stand over what the model implies. A time is in the unit that they name.
with_options <- function(stated, options) {
  if ("na.action" %in% names(options)) {
    fail("`na.action`: there is none. Give `complete_cases = TRUE` to leave out rows with gaps.")
  }
  if (!is.null(stated[["time"]]) && is.null(options[["unit"]])) {
    stated$unit <- guess_unit(stated, isTRUE(options[["quiet"]]))
  }
  if (!is.null(stated[["background"]]) && is.list(options[["background"]])) {
    options$background <- utils::modifyList(stated$background, options$background)
  }
  c(stated[setdiff(names(stated), names(options))], options)
}

# A difftime has its own unit. With a rate table, other times are in days, as in `survival`.
guess_unit <- function(stated, quiet) {
  times <- stated$data[[stated$time]]
  if (inherits(times, "difftime")) {
    return(if (units(times) == "weeks") "weeks" else "days")
  }
  if (!is.null(stated[["life_table"]])) {
    return("days")
  }
  longest <- max(0, times, na.rm = TRUE)
  unit <- c("years", "months", "days")[1 + sum(longest > c(40, 480))]
  words <- paste0("Times are taken to be in ", unit, ". Give `unit` if they are not.")
  if (!quiet) notify("doubtful-unit", words)
  unit
}

model_arguments <- function(call, formula, data, ratetable, caller) {
  if (!inherits(formula, "formula")) {
    if (any(c("subset", "weights", "ratetable", "rmap") %in% names(call))) {
      fail("A model file states its own rows, weights and life table. Leave those arguments out.")
    }
    return(list(model = formula, data = data))
  }
  if (!is.data.frame(data)) fail("`data`: a formula needs it. Give a data frame.")
  data <- as.data.frame(data)
  if ("." %in% all.vars(formula)) formula <- stats::terms(formula, data = data, simplify = TRUE)
  terms <- formula_text(formula, data)
  rows <- eval(call$subset, data, caller)
  columns <- c(follow_up(formula, data), list(.weight = eval(call$weights, data, caller)))
  for (name in names(columns)) data[[name]] <- columns[[name]]
  matched <- if (!is.null(ratetable)) match_ratetable(ratetable, call$rmap, data, caller)
  note_copies(intersect(matched$copied, all.vars(right_side(formula))))
  if (!is.null(matched)) data <- matched$data
  if (!is.null(rows)) data <- subset_of(data, rows)
  used <- intersect(c(all.vars(formula[[2]]), all.vars(call$weights)), names(data))
  keywords <- lapply(c(time = ".time", entry = ".entry", weight = ".weight"), own_name, data, used)
  keywords$event <- own_event(data, setdiff(used, unlist(keywords)))
  keywords$graphs <- neighbours_in(right_side(formula), environment(formula))
  c(list(data = data, formula = terms), keywords, matched$keywords)
}

note_copies <- function(columns) {
  words <- "`rmap` computes from `%s`, so a prediction that sets it does not move the background."
  for (text in sprintf(words, columns)) notify("moved-background", text)
}

# Errors count the rows that are left, and so must say that it is a subset.
subset_of <- function(data, rows) {
  if (is.logical(rows)) rows <- which(rep_len(rows, nrow(data)))
  structure(data[rows, , drop = FALSE], graunt_source = "the subset of data")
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

follow_up <- function(formula, data) {
  response <- if (length(formula) == 3) eval(formula[[2]], data, environment(formula))
  if (!inherits(response, "Surv") || !attr(response, "type") %in% c("right", "counting")) {
    fail("`formula`: its left side must be Surv(time, status) or Surv(start, stop, status).")
  }
  times <- unclass(response)
  last <- ncol(times)
  unit <- attr(response, "inputAttributes")$time$units
  span <- function(at) {
    is_difftime <- isTRUE(unit %in% c("secs", "mins", "hours", "days", "weeks"))
    if (is_difftime) .difftime(times[, at], unit) else times[, at]
  }
  list(.time = span(last - 1), .status = times[, last], .entry = if (last == 3) span(1))
}

as_fit <- function(result, arguments, call = NULL) {
  inputs <- list(data = arguments[["data"]], life_table = arguments[["life_table"]])
  more <- list(effects = result$effects, survival = result$survival, inputs = inputs, call = call)
  structure(c(result$fit, more), class = "graunt")
}
