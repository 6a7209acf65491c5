# Data frames, rate tables and neighbour lists, as graunt takes them.

days_a_year <- 365.25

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

# Doubles, a Date, texts or a factor.
as_column <- function(x) {
  if (inherits(x, "haven_labelled")) x <- unlabelled(x)
  if (inherits(x, "POSIXt")) x <- as.Date(format(x, "%Y-%m-%d"))
  if (inherits(x, "date")) x <- as.Date(as.vector(x), origin = "1960-01-01")
  if (inherits(x, "Date")) {
    return(.Date(as.double(x)))
  }
  if (inherits(x, "difftime")) x <- as.double(x, units = "days")
  if (inherits(x, "integer64")) x <- as.character(x)
  if (is.factor(x) || is.character(x)) x else as.double(x)
}

plain_columns <- function(frame) {
  Filter(function(x) (is.atomic(x) || inherits(x, "POSIXt")) && NCOL(x) == 1, as.list(frame))
}

supply_column <- function(handle, x) {
  x <- as_column(x)
  kind <- if (is.factor(x)) "factor" else if (inherits(x, "Date")) "dates" else "plain"
  if (is.character(x)) x <- factor(x, unique(x))
  .Call(native_supply, handle, kind, x, enc2utf8(as.character(levels(x))))
}

# A row for each cell of a rate table, with yearly rates.
life_table_of <- function(ratetable) {
  names <- names(dimnames(ratetable))
  if (is.null(names)) names <- attr(ratetable, "dimid")
  axes <- stats::setNames(dimnames(ratetable), names)
  starts <- stats::setNames(attr(ratetable, "cutpoints"), names)
  for (name in names[!vapply(starts, is.null, NA)]) {
    if (!name %in% c("age", "year")) {
      fail("The rate table changes with `", name, "`. Give one by age, year and factors.")
    }
    axes[[name]] <- if (name == "age") round(starts$age / days_a_year) else year_of(starts$year)
  }
  cells <- expand.grid(axes, stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE)
  cells$rate <- as.vector(unclass(ratetable)) * days_a_year
  cells
}

# Old rate tables count days from 1960.
year_of <- function(dates) {
  if (!inherits(dates, "Date")) dates <- as.Date(as.vector(dates), origin = "1960-01-01")
  as.integer(format(dates, "%Y"))
}

# The columns and keywords that match patients to a rate table, as `survival` does by `rmap`.
match_ratetable <- function(ratetable, mapped, data) {
  table <- life_table_of(ratetable)
  keywords <- list(life_table = table, background = list(scale = "per-year"))
  for (name in setdiff(names(table), "rate")) {
    x <- if (is.null(mapped[[name]])) data[[name]] else mapped[[name]]
    if (is.null(x)) fail("The rate table needs `", name, "`. Give it in `rmap`.")
    if (name == "age") {
      data$.age <- x
      keywords$age <- list(column = ".age", unit = "days")
    } else if (name == "year") {
      data$.diagnosis <- if (is.numeric(x)) as.Date(as.vector(x), origin = "1960-01-01") else x
      keywords$diagnosis <- ".diagnosis"
    } else {
      column <- paste0(".", name)
      data[[column]] <- as_level(as_column(x), unique(table[[name]]))
      names(keywords$life_table)[names(table) == name] <- column
      keywords$background$by <- c(keywords$background$by, column)
    }
  }
  list(data = data, keywords = keywords)
}

# Numbers are positions, and words may be cut short. What matches nothing stays, to be refused.
as_level <- function(x, levels) {
  at <- if (is.double(x)) match(x, seq_along(levels)) else charmatch(tolower(x), tolower(levels))
  ifelse(is.na(at) | at == 0, as.character(x), levels[pmax(at, 1)])
}

graph_of <- function(neighbours) {
  labels <- attr(neighbours, "region.id")
  if (is.null(labels)) labels <- seq_along(neighbours)
  edges <- cbind(rep(seq_along(neighbours), lengths(neighbours)), unlist(neighbours))
  list(labels = I(as.character(labels)), edges = edges[edges[, 2] > 0, , drop = FALSE] - 1)
}
