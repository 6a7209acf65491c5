# Results that are more than one data frame, and how each shows at the console and in knitr.

as_page <- function(html) structure(html, class = "graunt_page")

as_figures <- function(result) {
  names <- vapply(result$figures, `[[`, "", "name")
  structure(result$figures, names = names, class = "graunt_figures")
}

as_result <- function(result) {
  if (!is.null(result$html)) result$html <- as_page(result$html)
  if (!is.null(result$figures)) result$figures <- as_figures(result)
  structure(result, class = "graunt_result")
}

view <- function(html) {
  file <- tempfile(fileext = ".html")
  writeLines(enc2utf8(html), file, useBytes = TRUE)
  getOption("viewer", utils::browseURL)(file)
}

figures_html <- function(figures) {
  each <- vapply(figures, function(own) {
    caption <- gsub("<", "&lt;", gsub("&", "&amp;", own$caption, fixed = TRUE), fixed = TRUE)
    paste0("<figure>", own$svg, "<figcaption>", caption, "</figcaption></figure>")
  }, "")
  paste(each, collapse = "\n")
}

print.graunt_page <- function(x, ...) {
  if (interactive()) view(unclass(x)) else cat("A page of HTML. Give `out` to write it.\n")
  invisible(x)
}

print.graunt_figures <- function(x, ...) {
  if (interactive()) view(c("<!DOCTYPE html><meta charset=utf-8>", figures_html(x)))
  for (own in x) writeLines(strwrap(paste0("$", own$name, ": ", own$caption), exdent = 2))
  invisible(x)
}

`[.graunt_figures` <- function(x, i) structure(unclass(x)[i], class = class(x))

knit_print.graunt_figures <- function(x, ...) { # nolint: object_name_linter.
  knitr::asis_output(figures_html(x))
}

print.graunt_result <- function(x, ...) {
  if (!is.null(x$text)) writeLines(x$text)
  table <- if (is.null(x$brief)) x$table else x$brief
  if (NROW(table) > 0) print(table, digits = 3, row.names = FALSE)
  cat("\nParts: ", toString(paste0("$", names(x))), "\n", sep = "")
  invisible(x)
}
