# A function for each task.

graunt_bulletin <- task_of_model("bulletin")
graunt_check <- task_of_model("check")
graunt_estimate <- task_of_model("estimate")
graunt_families <- task_of_model("families")
graunt_select <- task_of_model("select")
graunt_sweep <- task_of_model("sweep")

graunt_assess <- function(fit, ...) as_result(run_task("assess", list(fit = fit, ...)))
graunt_figures <- function(fit, ...) as_figures(run_task("figures", list(fit = fit, ...)))
graunt_funnel <- function(fit, ...) as_figures(run_task("standings", list(fit = fit, ...)))
graunt_probabilities <- function(fit, ...) run_task("probabilities", list(fit = fit, ...))$table
graunt_standings <- function(fit, ...) run_task("standings", list(fit = fit, ...))$table

graunt_report <- function(fit, ...) {
  page <- as_page(run_task("report", list(fit = fit, ...))$html)
  if ("out" %in% ...names()) invisible(page) else page
}

graunt_scenario <- function(fit, scenarios, ...) {
  run_task("scenario", list(fit = fit, scenarios = scenarios, ...))$table
}

graunt_compare <- function(fits = list(), ...) {
  more <- list(...)
  is_fit <- vapply(more, inherits, NA, "graunt")
  fits <- c(if (inherits(fits, "graunt")) list(fits) else fits, more[is_fit])
  run_task("compare", c(list(fits = fits), more[!is_fit]))$table
}

graunt_merge <- function(fits, ...) {
  inputs <- if (length(fits) > 0 && inherits(fits[[1]], "graunt")) fits[[1]]$inputs
  as_fit(run_task("merge", list(fits = fits, ...)), inputs)
}

graunt_open <- function(folder, data = NULL, life_table = NULL, graphs = NULL, external = NULL) {
  inputs <- list(data = data, life_table = life_table, graphs = graphs, external = external)
  as_fit(run_task("open", list(fit = folder)), inputs)
}

graunt_save <- function(fit, folder) {
  run_task("save", list(fit = fit, out = folder))
  invisible(folder)
}

graunt_partition <- function(progression_free, overall, ...) {
  run_task("partition", list(progression_free = progression_free, overall = overall, ...))$table
}

graunt_bench <- function(...) run_task("bench", list(...))$table
graunt_counts <- function(...) run_task("counts", list(...))$table
graunt_devices <- function(...) run_task("devices", list(...))$table
graunt_draft <- function(data, ...) run_task("draft", list(data = data, ...))$text
graunt_example <- function(name, out = NULL) run_task("example", list(name = name, out = out))$text
graunt_simulate <- function(out, ...) run_task("simulate", list(out = out, ...))$table

graunt_reconstruct <- function(curve, ...) {
  run_task("reconstruct", list(curve = curve, ...))$table
}
