# Data frames and neighbour lists, as graunt takes them.

# SPSS declares some values to be missing, and haven can keep them.
without_missing_codes <- function(x) {
  values <- as.vector(unclass(x))
  ends <- attr(x, "na_range")
  is_within <- if (is.null(ends)) FALSE else values >= ends[1] & values <= ends[2]
  plain <- replace(unclass(x), which(values %in% attr(x, "na_values") | is_within), NA)
  structure(plain, class = class(x))
}

# haven's column is a factor if most of its values have labels, as in a file.
unlabelled <- function(x) {
  labels <- attr(x, "labels")
  values <- as.vector(unclass(x))
  used <- sort(unique(values))
  if (2 * sum(used %in% labels) <= length(used)) {
    return(values)
  }
  named <- ifelse(used %in% labels, names(labels)[match(used, labels)], used)
  factor(values, used, make.unique(as.character(named)))
}

# The `date` package, and so old rate tables, count days from 1960.
old_date <- function(days) as.Date(as.vector(days), origin = "1960-01-01")

# Doubles, a Date, a difftime in days, texts or a factor.
as_column <- function(x) {
  if (inherits(x, "haven_labelled")) x <- unlabelled(without_missing_codes(x))
  if (inherits(x, "POSIXt")) x <- as.Date(format(x, "%Y-%m-%d"))
  if (inherits(x, "date")) x <- old_date(x)
  if (inherits(x, "Date")) {
    return(.Date(as.double(x)))
  }
  if (inherits(x, "difftime")) {
    return(.difftime(as.double(x, units = "days"), "days"))
  }
  if (inherits(x, "integer64")) x <- as.character(x)
  plain <- if (is.factor(x) || is.character(x)) x else as.double(x)
  # A class may have its own idea of what is missing.
  if (is.object(x)) replace(plain, which(is.na(x)), NA) else plain
}

plain_columns <- function(frame) {
  Filter(function(x) (is.atomic(x) || inherits(x, "POSIXt")) && NCOL(x) == 1, as.list(frame))
}

supply_column <- function(handle, x) {
  x <- as_column(x)
  kind <- if (is.factor(x)) "factor" else switch(class(x), Date = "dates", difftime = "days", "")
  if (is.character(x)) x <- factor(x, unique(x))
  .Call(native_supply, handle, kind, x, enc2utf8(as.character(levels(x))))
}

graph_of <- function(neighbours) {
  labels <- attr(neighbours, "region.id")
  if (is.null(labels)) labels <- seq_along(neighbours)
  edges <- cbind(rep(seq_along(neighbours), lengths(neighbours)), unlist(neighbours))
  list(labels = I(as.character(labels)), edges = edges[edges[, 2] > 0, , drop = FALSE] - 1)
}
