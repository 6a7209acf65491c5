# An R formula in graunt's own grammar. A term's named options are R expressions, and are evaluated.

right_side <- function(formula) formula[[length(formula)]]

formula_text <- function(formula, data = NULL) {
  term_text(right_side(formula), function(x) eval(x, data, environment(formula)))
}

# Each term of a formula, as `by` names it.
groups_of <- function(formula, data) {
  labels <- attr(stats::terms(formula, data = data), "term.labels")
  vapply(labels, USE.NAMES = FALSE, function(label) {
    formula[[length(formula)]] <- term <- str2lang(label)
    # Every column is a factor here already.
    if (length(term) == 2 && deparse1(term[[1]]) %in% c("factor", "as.factor", "strata")) {
      formula[[length(formula)]] <- term <- term[[2]]
    }
    if (is.name(term)) as.character(term) else formula_text(formula, data)
  }, "")
}

term_text <- function(x, evaluate) {
  if (!is.call(x)) {
    return(deparse1(x, backtick = TRUE))
  }
  name <- sub("^as[.]factor$", "factor", deparse1(x[[1]]))
  parts <- vapply(seq_along(x)[-1], function(at) {
    option <- c(names(x)[at], "")[1]
    if (!nzchar(option)) {
      return(term_text(x[[at]], evaluate))
    }
    paste(option, "=", option_text(option, x[[at]], evaluate(x[[at]])))
  }, "")
  if (length(parts) == 2 && grepl("^[[:punct:]]+$", name)) {
    paste(parts, collapse = if (name %in% c(":", "/")) name else paste0(" ", name, " "))
  } else {
    paste0(if (name != "(") name, "(", toString(parts), ")")
  }
}

option_text <- function(option, written, value) {
  if (inherits(value, "nb")) value <- deparse1(written)
  if (!is.atomic(value)) fail("`", option, "`: it is of the wrong kind. Give numbers or text.")
  if (is.character(value)) {
    quote <- if (any(grepl("'", value, fixed = TRUE))) '"' else "'"
    return(toString(paste0(quote, value, quote)))
  }
  # graunt's first and last bands are open already.
  if (option == "breaks") value <- value[!is.infinite(value)]
  # A bare number could be meant as a count of knots, so it is not taken for a place.
  is_list <- length(value) != 1 || (!is.numeric(written) && option %in% c("knots", "breaks"))
  text <- toString(tolower(value))
  if (is_list) paste0("[", text, "]") else text
}

# The neighbour lists that spatial terms name, by their areas' column.
neighbours_in <- function(x, environment) {
  if (!is.call(x)) {
    return(NULL)
  }
  graph <- if (length(x) > 2 && is.name(x[[2]])) eval(as.list(x)[["graph"]], environment)
  if (inherits(graph, "nb")) {
    return(stats::setNames(list(graph), as.character(x[[2]])))
  }
  do.call(c, lapply(unname(as.list(x)[-1]), neighbours_in, environment))
}
