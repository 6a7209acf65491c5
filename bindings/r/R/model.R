# A model from a formula or a file.

# The user's options stand over what the model implies. A time is in the unit that they name.
with_options <- function(stated, options) {
  if ("na.action" %in% names(options)) {
    fail("`na.action`: there is none. Give `complete_cases = TRUE` to leave out rows with gaps.")
  }
  if (!is.null(stated[["time"]]) && is.null(options[["unit"]])) {
    stated$unit <- known_unit(stated)
  }
  if (!is.null(stated[["time"]]) && is.list(options[["time"]])) {
    options$time <- utils::modifyList(list(column = stated$time), options$time)
  }
  if (!is.null(stated[["background"]]) && is.list(options[["background"]])) {
    options$background <- utils::modifyList(stated$background, options$background)
  }
  c(stated[setdiff(names(stated), names(options))], options)
}

# R cannot tell the number 3 from a list of one time.
note_count <- function(knots, quiet) {
  is_bare <- is.double(knots) && length(knots) == 1 && is.null(attributes(knots))
  words <- "`knots = %s` is a count of knots. For one knot at that time, give it in `list()`."
  if (is_bare && isTRUE(knots %% 1 == 0) && !quiet) notify("definition", sprintf(words, knots))
}

# A difftime has its own unit. With a rate table, other times are in days, as in `survival`.
known_unit <- function(stated) {
  times <- stated$data[[stated$time]]
  if (inherits(times, "difftime")) {
    return(if (units(times) == "weeks") "weeks" else "days")
  }
  if (is.null(stated[["life_table"]])) {
    return("unknown")
  }
  if (max(0, times, na.rm = TRUE) <= most_months) {
    fail("A rate table counts in days, and these times could be years or months. Give `unit`.")
  }
  "days"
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
  for (at in which(vapply(data, inherits, NA, "haven_labelled_spss"))) {
    data[[at]] <- without_missing_codes(data[[at]])
  }
  if (any(c(".", "^", "-") %in% all.names(right_side(formula)))) {
    formula <- stats::terms(formula, data = data, simplify = TRUE)
  }
  terms <- formula_text(formula, data)
  rows <- eval(call$subset, data, caller)
  weights <- eval(call$weights, data, caller)
  if (!is.null(weights)) check_length(weights, "weights", nrow(data))
  columns <- c(follow_up(formula, data), list(.weight = weights))
  for (name in names(columns)) data[[name]] <- columns[[name]]
  matched <- match_ratetable(ratetable, call$rmap, data, caller)
  note_copies(intersect(matched$copied, all.vars(right_side(formula))))
  data <- matched$data
  if (!is.null(rows)) data <- subset_of(data, rows)
  used <- intersect(c(all.vars(formula[[2]]), all.vars(call$weights)), names(data))
  roles <- c(time = ".time", entry = ".entry", event_after = ".after", weight = ".weight")
  keywords <- lapply(roles, own_name, data, used)
  keywords$event <- own_event(data, setdiff(used, unlist(keywords)))
  collect_copies(nrow(data))
  keywords$graphs <- neighbours_in(right_side(formula), environment(formula))
  c(list(data = data, formula = terms), keywords, matched$keywords)
}

note_copies <- function(columns) {
  words <- "`rmap` computes from `%s`, so a prediction that sets it does not move the background."
  for (text in sprintf(words, columns)) notify("moved-background", text)
}

# Errors count the rows that are left, and so must say that it is a subset.
subset_of <- function(data, rows) {
  if (is.logical(rows)) {
    if (length(rows) != 1) check_length(rows, "subset", nrow(data))
    rows <- which(rep_len(rows, nrow(data)))
  } else if (!are_rows(rows, data)) {
    fail("`subset`: it names no rows of `data`. Give an unquoted condition, such as `sex == 1`.")
  }
  structure(data[rows, , drop = FALSE], graunt_source = "the subset of data")
}

are_rows <- function(rows, data) {
  if (is.character(rows)) {
    return(all(rows %in% rownames(data)))
  }
  is.numeric(rows) && !anyNA(rows) && all(abs(rows) <= nrow(data))
}

# R would repeat a shorter vector down the rows, without a word.
check_length <- function(x, name, rows) {
  words <- "`%s`: its length is %d, and `data` has %d rows. Use the columns of `data`, unquoted."
  if (NROW(x) != rows) fail(sprintf(words, name, NROW(x), rows))
}
