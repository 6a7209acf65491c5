# A function for each task.

graunt_bulletin <- task_of_model("bulletin")
graunt_check <- task_of_model("check")
graunt_estimate <- task_of_model("estimate", "table")
graunt_families <- task_of_model("families")
graunt_select <- task_of_model("select")
graunt_sweep <- task_of_model("sweep")

graunt_assess <- function(fit, ...) run_task("assess", list(fit = fit, ...))
graunt_figures <- function(fit, ...) run_task("figures", list(fit = fit, ...))$figures
graunt_probabilities <- function(fit, ...) run_task("probabilities", list(fit = fit, ...))$table
graunt_report <- function(fit, ...) invisible(run_task("report", list(fit = fit, ...))$html)
graunt_scenario <- function(fit, ...) run_task("scenario", list(fit = fit, ...))$table
graunt_standings <- function(fit, ...) run_task("standings", list(fit = fit, ...))$table

graunt_compare <- function(fits, ...) run_task("compare", list(fits = unname(fits), ...))$table

graunt_merge <- function(fits, ...) {
  inputs <- if (length(fits) > 0 && inherits(fits[[1]], "graunt")) fits[[1]]$inputs
  as_fit(run_task("merge", list(fits = unname(fits), ...)), inputs)
}

graunt_open <- function(folder, data = NULL, life_table = NULL) {
  as_fit(run_task("open", list(fit = folder)), list(data = data, life_table = life_table))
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
graunt_draft <- function(...) run_task("draft", list(...))$text
graunt_example <- function(name, ...) run_task("example", list(name = name, ...))$text
graunt_reconstruct <- function(...) run_task("reconstruct", list(...))$table
graunt_simulate <- function(...) run_task("simulate", list(...))$table
