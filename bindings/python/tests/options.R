# Runs the calls of test_options.py, each in its own folder, and writes what came of them.
library(graunt)

outcome <- function(call) {
  setwd(call$folder)
  keywords <- call$keywords
  name <- switch(call$task, fit = "graunt", predict = "predict", paste0("graunt_", call$task))
  if (call$task == "predict") {
    is_input <- names(keywords) %in% c("data", "life_table", "graphs", "external")
    keywords$fit <- do.call("graunt_open", c(keywords$fit, keywords[is_input]))
    keywords <- keywords[!is_input]
  }
  names(keywords)[names(keywords) == "fit" & call$task == "predict"] <- "object"
  names(keywords)[names(keywords) == "model" & call$task != "bench"] <- "formula"
  result <- suppressWarnings(do.call(name, c(keywords, quiet = TRUE, threads = 1)))
  if (inherits(result, "graunt")) result <- result$summary
  if (inherits(result, "graunt_result")) result <- result$table
  if (is.data.frame(result)) utils::write.csv(result, "table.txt", row.names = FALSE, na = "")
  "done"
}

calls <- jsonlite::read_json(commandArgs(TRUE))
writeLines(vapply(calls, function(call) {
  tryCatch(outcome(call), graunt_error = function(found) found$code)
}, ""))
