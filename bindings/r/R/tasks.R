# What each task's function does with its arguments, and with the result.

# The options of a function's `frame` that are given, but for those of some names.
stated_in <- function(frame, but = character()) {
  named <- setdiff(ls(frame), but)
  is_given <- vapply(named, function(name) !eval(call("missing", as.name(name)), frame), NA)
  c(mget(named[is_given], frame), eval(quote(list(...)), frame))
}

shown <- function(result) {
  if (identical(names(result), "figures")) {
    return(as_figures(result))
  }
  if (identical(names(result), "html")) {
    return(as_page(result$html))
  }
  if (length(result) == 1) result[[1]] else as_result(result)
}

perform <- function(task, frame) shown(run_task(task, stated_in(frame)))

# A task of a model takes that model as `graunt` does.
perform_on_model <- function(task, frame, call, caller) {
  data <- if ("data" %in% names(call)) frame$data
  stated <- model_arguments(call, frame$formula, data, frame$ratetable, caller)
  if (task == "estimate" && inherits(frame$formula, "formula")) {
    stated[c("by", "formula")] <- list(I(groups_of(frame$formula, data)), NULL)
  }
  options <- stated_in(frame, c("formula", "data", "subset", "weights", "ratetable", "rmap"))
  arguments <- with_options(stated, Filter(Negate(is.null), options))
  if (task != "fit") {
    return(shown(run_task(task, arguments)))
  }
  note_count(arguments[["knots"]], isTRUE(arguments[["quiet"]]))
  as_fit(run_task(task, arguments), arguments, call)
}

perform_predict <- function(frame) {
  options <- stated_in(frame, c("object", "quantity", "type"))
  run_task("predict", c(list(fit = frame$object, quantity = frame$quantity), options))$table
}

perform_standings <- function(frame) run_task("standings", stated_in(frame))$table

graunt_funnel <- function(fit, ...) as_figures(run_task("standings", list(fit = fit, ...)))

perform_report <- function(frame) {
  page <- perform("report", frame)
  if (is.null(frame$out)) page else invisible(page)
}

# Fits may also come one by one.
perform_compare <- function(frame) {
  more <- stated_in(frame, "fits")
  is_fit <- vapply(more, inherits, NA, "graunt")
  fits <- if (!eval(quote(missing(fits)), frame)) frame$fits
  fits <- c(if (inherits(fits, "graunt")) list(fits) else fits, more[is_fit])
  run_task("compare", c(list(fits = fits), more[!is_fit]))$table
}

perform_merge <- function(frame) {
  fits <- frame$fits
  inputs <- if (length(fits) > 0 && inherits(fits[[1]], "graunt")) inputs_of(fits[[1]])
  as_fit(run_task("merge", stated_in(frame)), inputs)
}

graunt_open <- function(folder, data = NULL, life_table = NULL, graphs = NULL, external = NULL) {
  inputs <- list(data = data, life_table = life_table, graphs = graphs, external = external)
  as_fit(run_task("open", list(fit = folder)), inputs)
}

graunt_save <- function(fit, folder) {
  run_task("save", list(fit = fit, out = folder))
  invisible(folder)
}
