# A rate table of `survival` as a life table, matched to patients as `rmap` says.
#
# The match is by the user's own columns wherever it can be, so that a prediction which sets one,
# or has new people, moves the background as well.

days_a_year <- 365.25
# Follow-up, or an age, that is no longer than this may not be in days.
most_months <- 480
oldest_in_months <- 1500
# A column with more values is no key of a life table.
most_values <- 100

# A row for each cell of a rate table, with yearly rates.
life_table_of <- function(ratetable) {
  if (!inherits(ratetable, "ratetable")) {
    fail(
      "`ratetable`: it is no rate table, as survexp.us is. Give a data frame or a file as ",
      "`life_table`, or a column of each patient's rate as `background = list(rate = \"name\")`."
    )
  }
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

year_of <- function(dates) {
  if (!inherits(dates, "Date")) dates <- old_date(dates)
  as.integer(format(dates, "%Y"))
}

# Returns the data and the keywords, with the columns of which only a copy is matched.
match_ratetable <- function(ratetable, rmap, data, caller) {
  if (is.null(ratetable)) {
    if (!is.null(rmap)) fail("`rmap`: there is no `ratetable` to map. Give one, or leave it out.")
    return(list(data = data))
  }
  table <- life_table_of(ratetable)
  dimensions <- setdiff(names(table), "rate")
  mapped <- eval(rmap, data, caller)
  if (!is.null(rmap)) check_map(mapped, dimensions, nrow(data))
  matched <- list(data = data, keywords = list(life_table = table))
  matched$keywords$background <- list(scale = "per-year")
  for (name in dimensions) {
    is_mapped <- !is.null(mapped[[name]])
    x <- if (is_mapped) mapped[[name]] else data[[name]]
    if (is.null(x)) fail("The rate table needs `", name, "`. Give it in `rmap`.")
    sources <- if (is_mapped) intersect(all.vars(as.list(rmap)[[name]]), names(data)) else name
    own <- if (length(sources) == 1) as_column(data[[sources]])
    match_one <- switch(name, age = match_age, year = match_year, match_factor)
    matched <- match_one(matched, name, as_column(x), sources, own)
  }
  matched
}

check_map <- function(mapped, dimensions, rows) {
  if (!is.list(mapped) || sum(names(mapped) %in% dimensions) < length(mapped)) {
    fail("`rmap`: it must be a list whose names are among the rate table's: ", toString(dimensions))
  }
  for (name in names(mapped)[lengths(mapped) > 1]) {
    check_length(mapped[[name]], paste0("rmap$", name), rows)
  }
}

with_copy <- function(matched, column, x, sources) {
  matched$data[[column]] <- x
  matched$copied <- c(matched$copied, sources)
  matched
}

match_age <- function(matched, name, x, sources, own) {
  days_in <- c(days = 1, weeks = 7, months = days_a_year / 12, years = days_a_year)
  # A year of 365 days is near enough.
  fits <- function(days) isTRUE(all.equal(as.double(x), days * as.double(own), tolerance = 1e-3))
  unit <- if (is.double(own)) names(Filter(fits, days_in))
  is_converted <- inherits(x, "difftime") || (length(unit) > 0 && unit[1] != "days")
  if (!is_converted && is.numeric(x) && max(0, x, na.rm = TRUE) <= oldest_in_months) {
    fail(
      "A rate table needs `age` in days, and these ages could be years or months. In `rmap`, ",
      "write age = age * 365.25 for years, or give a difftime."
    )
  }
  if (length(unit) > 0) {
    matched$keywords$age <- list(column = sources, unit = unit[1])
    return(matched)
  }
  matched$keywords$age <- list(column = ".age", unit = "days")
  # In a formula, `age` is the life table's.
  with_copy(matched, ".age", x, setdiff(sources, "age"))
}

match_year <- function(matched, name, x, sources, own) {
  if (is.numeric(x)) {
    fail(
      "A rate table needs `year` as a date, since a number could count years, or days from 1960 ",
      "or 1970. In `rmap`, use as.Date(days, origin) or as.Date(paste0(year, \"-07-01\"))."
    )
  }
  is_own <- inherits(x, "Date") && identical(x, own)
  matched$keywords$diagnosis <- if (is_own) sources else ".diagnosis"
  if (is_own) matched else with_copy(matched, ".diagnosis", x, sources)
}

match_factor <- function(matched, name, x, sources, own) {
  table <- matched$keywords$life_table
  levels <- unique(table[[name]])
  level <- as_level(x, levels)
  if (length(x) == 1 && level %in% levels) {
    matched$keywords$life_table <- table[table[[name]] == level, names(table) != name]
    return(matched)
  }
  codes <- own_codes(own, level, levels, identical(x, own))
  column <- if (is.null(codes) || sources %in% setdiff(names(table), name)) paste0(".", name)
  if (is.null(column)) {
    column <- sources
    rows <- lapply(codes$level, function(level) which(table[[name]] == level))
    table <- table[unlist(rows), ]
    table[[name]] <- rep(codes$value, lengths(rows))
  } else {
    matched <- with_copy(matched, column, level, sources)
  }
  names(table)[names(table) == name] <- column
  matched$keywords$life_table <- table
  matched$keywords$background$by <- c(matched$keywords$background$by, column)
  matched
}

# The level of the table that each value of a column stands for, or NULL if it does not say.
own_codes <- function(own, level, levels, is_direct) {
  if (length(own) != length(level) || length(unique(own)) > most_values) {
    return(NULL)
  }
  codes <- unique(data.frame(value = as.character(own), level)[!is.na(own), ])
  if (anyDuplicated(codes$value) || !all(codes$level %in% levels)) {
    return(NULL)
  }
  # Levels that no patient has may still be asked for.
  spare <- data.frame(value = if (is.double(own)) seq_along(levels) else levels, level = levels)
  rbind(codes, spare[is_direct & !levels %in% codes$level, ])
}

# Numbers are positions, and words may be cut short. What matches nothing stays, to be refused.
as_level <- function(x, levels) {
  at <- if (is.double(x)) match(x, seq_along(levels)) else charmatch(tolower(x), tolower(levels))
  ifelse(is.na(at) | at == 0, as.character(x), levels[pmax(at, 1)])
}
