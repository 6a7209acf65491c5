# A model from a formula or a file, and its fit.

graunt <- function(formula, data, subset, weights, ratetable = NULL, rmap, ...) {
  data <- if (!missing(data)) data
  stated <- model_arguments(match.call(), formula, data, ratetable, parent.frame())
  as_fit(run_task("fit", with_options(c(stated, effects = TRUE), list(...))), match.call())
}

# A task of a model, which takes that model as `graunt` does.
task_of_model <- function(task, part = NULL) {
  function(formula, data, subset, weights, ratetable = NULL, rmap, ...) {
    data <- if (!missing(data)) data
    stated <- model_arguments(match.call(), formula, data, ratetable, parent.frame())
    options <- list(...)
    if (task == "estimate" && inherits(formula, "formula")) {
      groups <- attr(stats::terms(formula), "term.labels")
      stated[c("by", "formula", "reference")] <- list(I(groups), NULL, NULL)
    }
    result <- run_task(task, with_options(stated, options))
    if (is.null(part)) result else result[[part]]
  }
}

# The user's options stand over what the model implies. A time is in the unit that they name.
with_options <- function(stated, options) {
  if (identical(stated[["time"]], ".time") && is.null(options[["unit"]])) {
    stated$unit <- guess_unit(stated, isTRUE(options[["quiet"]]))
  }
  for (name in intersect(c("background", "reference"), intersect(names(stated), names(options)))) {
    options[[name]] <- utils::modifyList(as.list(stated[[name]]), as.list(options[[name]]))
  }
  c(stated[setdiff(names(stated), names(options))], options)
}

# With a rate table, times are in days, as in `survival`.
guess_unit <- function(stated, quiet) {
  if (!is.null(stated[["life_table"]])) {
    return("days")
  }
  longest <- max(0, stated$data$.time, na.rm = TRUE)
  unit <- c("years", "months", "days")[1 + sum(longest > c(40, 480))]
  words <- paste0("Times are taken to be in ", unit, ". Give `unit` if they are not.")
  if (!quiet) message(as_condition(list(code = "doubtful-unit", message = words), "message"))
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
  rows <- eval(call$subset, data, caller)
  mapped <- eval(call$rmap, data, caller)
  keywords <- list(time = ".time", event = ".status", formula = formula_text(formula))
  columns <- c(follow_up(formula, data), list(.weight = eval(call$weights, data, caller)))
  for (name in names(columns)) data[[name]] <- columns[[name]]
  keywords$entry <- if (!is.null(columns$.entry)) ".entry"
  keywords$weight <- if (!is.null(columns$.weight)) ".weight"
  if (!is.null(ratetable)) {
    matched <- match_ratetable(ratetable, mapped, data)
    data <- matched$data
    keywords <- c(keywords, matched$keywords)
  }
  if (!is.null(rows)) data <- data[if (is.logical(rows)) which(rows) else rows, , drop = FALSE]
  c(list(data = data), with_factors(keywords, formula, data))
}

follow_up <- function(formula, data) {
  response <- if (length(formula) == 3) eval(formula[[2]], data, environment(formula))
  if (!inherits(response, "Surv") || !attr(response, "type") %in% c("right", "counting")) {
    fail("`formula`: its left side must be Surv(time, status) or Surv(start, stop, status).")
  }
  times <- unclass(response)
  last <- ncol(times)
  list(.time = times[, last - 1], .status = times[, last], .entry = if (last == 3) times[, 1])
}

# The names in a formula that are not those of clusters.
fixed_names <- function(term) {
  if (!is.call(term)) {
    return(all.vars(term))
  }
  switch(deparse(term[[1]]),
    "|" = fixed_names(term[[2]]),
    icar = ,
    bym2 = ,
    leroux = character(),
    unique(unlist(lapply(as.list(term)[-1], fixed_names)))
  )
}

# A factor stays one although its levels are numbers, and its first level is the reference.
with_factors <- function(keywords, formula, data) {
  for (name in intersect(fixed_names(formula[[3]]), names(data))) {
    x <- data[[name]]
    if (inherits(x, "haven_labelled")) x <- unlabelled(x)
    levels <- if (is.factor(x)) levels(droplevels(x))
    if (length(levels) == 0) next
    keywords$reference <- c(keywords$reference, stats::setNames(list(levels[1]), name))
    if (!anyNA(suppressWarnings(as.numeric(levels)))) {
      word <- paste0("(?<![\\w.])(?<!factor\\()(\\Q", name, "\\E)(?![\\w.(])")
      keywords$formula <- gsub(word, "factor(\\1)", keywords$formula, perl = TRUE)
    }
  }
  keywords
}

as_fit <- function(result, call = NULL) {
  native <- list2env(result$fit["handle"], parent = emptyenv())
  reg.finalizer(native, release_fit)
  shown <- result$fit[c("summary", "record", "verdict", "model", "has_background", "last_time")]
  more <- list(effects = result$effects, survival = result$survival, call = call, native = native)
  structure(c(shown, more), class = "graunt")
}

release_fit <- function(native) .Call(native_release, native$handle)
