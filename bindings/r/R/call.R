# One call of a task: its arguments in, its progress and diagnostics, and its result out.

longest_pause <- 0.02
long_column <- 1e5

as_condition <- function(found, kind) {
  classes <- c(paste0("graunt_", c(chartr("-", "_", found$code), kind)), kind, "condition")
  text <- paste0(found$message, if (kind == "message") "\n")
  structure(list(message = text, call = NULL, code = found$code), class = classes)
}

notify <- function(code, words) message(as_condition(list(code = code, message = words), "message"))

fail <- function(...) {
  stop(as_condition(list(code = "bad-option", message = paste0(...)), "error"))
}

# A value as JSON can hold it. `hold` is given each data frame and each fit.
plain <- function(x, name, hold) {
  if (inherits(x, "graunt")) {
    inputs <- Filter(Negate(is.null), inputs_of(x))
    c(list(fit = hold(name, x)), Map(plain, inputs, names(inputs), list(hold)))
  } else if (is.data.frame(x)) {
    hold(c(attr(x, "graunt_source"), name)[1], x)
  } else if (inherits(x, "nb")) {
    graph_of(x)
  } else if (inherits(x, "formula")) {
    formula_text(x)
  } else if (name %in% c("fits", "others", "competing", "beside") && !is.null(names(x))) {
    unname(Map(named_fit, x, names(x), list(hold)))
  } else if (is.list(x)) {
    lapply(Filter(Negate(is.null), x), plain, name, hold)
  } else {
    plain_vector(x, name)
  }
}

named_fit <- function(x, name, hold) {
  fit <- plain(x, "fit", hold)
  c(if (is.list(fit)) fit else list(fit = fit), if (nzchar(name)) list(name = name))
}

plain_vector <- function(x, name) {
  if (!is.atomic(x) || anyNA(x) || any(is.infinite(x))) {
    fail("`", name, "`: it is missing, infinite or of the wrong kind. Give finite numbers or text.")
  }
  if (inherits(x, "difftime")) fail("`", name, "`: it is a difftime. Give it in the model's unit.")
  if (is.factor(x) || inherits(x, "Date")) x <- as.character(x)
  if (is.null(names(x))) {
    return(x)
  }
  # Such names come from quantile(), and say nothing.
  if (name %in% c("times", "knots", "boundary", "by")) I(unname(x)) else as.list(x)
}

# R collects late in a large session, so the copies made of long columns would last through a fit.
collect_copies <- function(rows) {
  if (rows >= long_column) {
    gc(verbose = FALSE, full = FALSE)
    .Call(native_trim)
  }
}

# `frames` has the columns of each frame that is lent, under its handle.
supply_columns <- function(frames) {
  for (handle in names(frames)) {
    while ((at <- .Call(native_wanted, handle)) > 0) {
      supply_column(handle, frames[[handle]][[at]])
      collect_copies(length(frames[[handle]][[at]]))
    }
  }
}

# Shows a run's progress and notices, and returns its last status with all its warnings.
follow <- function(run, quiet, frames = list()) {
  begun <- Sys.time()
  pause <- 0.0002
  shown <- FALSE
  doubts <- list()
  on.exit(if (shown) cat("\r", strrep(" ", 40), "\r", file = stderr()))
  repeat {
    supply_columns(frames)
    status <- jsonlite::parse_json(.Call(native_poll, run))
    is_notice <- vapply(status$diagnostics, function(found) found$severity == "notice", NA)
    doubts <- c(doubts, status$diagnostics[!is_notice])
    for (found in status$diagnostics[is_notice & !quiet]) message(as_condition(found, "message"))
    if (any(c("result", "error") %in% names(status))) {
      return(c(status, list(doubts = doubts)))
    }
    if (all(interactive(), !quiet, status$total > 0, Sys.time() > begun + 0.5)) {
      percent <- 100 * status$done / status$total
      cat(sprintf("\r%-30s %3.0f%%", status$stage, percent), file = stderr())
      shown <- TRUE
    }
    pause <- min(1.3 * pause, longest_pause)
    Sys.sleep(pause)
  }
}

# A fit is released when nothing refers to this. A copy that saveRDS made has only the `packed` fit.
held <- function(handle) {
  native <- list2env(list(handle = handle), parent = emptyenv())
  reg.finalizer(native, release_held)
  native$packed <- .Call(native_pack, handle)
  native
}

revived <- function(native) {
  tryCatch(.Call(native_revive, native$handle, native$packed), error = function(found) {
    stop(as_condition(list(code = "no-fit", message = conditionMessage(found)), "error"))
  })
}

release_held <- function(native) {
  rm(list = intersect(native$handle, names(whole_frames)), envir = whole_frames)
  .Call(native_release, native$handle)
}

# A result, with each table as a data frame whose labels are factors.
framed <- function(value, run) {
  if (identical(names(value), "handle")) {
    return(held(value$handle))
  }
  if (!identical(names(value), "columns")) {
    return(if (is.list(value)) lapply(value, framed, run) else value)
  }
  columns <- lapply(value$columns, function(own) {
    if (is.null(own$texts)) {
      numbers <- .Call(native_numbers, run, as.integer(own$numbers))
      return(replace(numbers, is.nan(numbers), NA))
    }
    texts <- vapply(own$texts, function(text) if (is.null(text)) NA_character_ else text, "")
    factor(texts, unique(texts[!is.na(texts)]))
  })
  list2DF(stats::setNames(columns, vapply(value$columns, `[[`, "", "name")))
}

run_task <- function(task, arguments) {
  arguments <- Filter(Negate(is.null), arguments)
  if (sum(nzchar(names(arguments))) < length(arguments)) {
    fail("An argument has no name. Write it as `name = value`.")
  }
  quiet <- isTRUE(arguments[["quiet"]])
  arguments[["quiet"]] <- NULL
  frames <- list()
  fits <- character()
  on.exit(for (handle in c(names(frames), fits)) .Call(native_release, handle))
  hold <- function(name, x) {
    if (inherits(x, "graunt")) {
      fits <<- c(revived(x$native), fits)
      return(fits[1])
    }
    columns <- plain_columns(x)
    handle <- .Call(native_lend, name, enc2utf8(as.character(names(columns))))
    frames[[handle]] <<- columns
    handle
  }
  keywords <- stats::setNames(Map(plain, arguments, names(arguments), list(hold)), names(arguments))
  text <- jsonlite::toJSON(keywords, auto_unbox = TRUE, digits = I(17))
  run <- .Call(native_start, task, if (length(keywords) > 0) enc2utf8(as.character(text)) else "{}")
  status <- NULL
  on.exit(end_run(run, is.null(status)), add = TRUE)
  status <- follow(run, quiet, frames)
  result <- framed(status$result, run)
  for (found in status$doubts) warning(as_condition(found, "warning"))
  if (!is.null(status$error)) stop(as_condition(status$error, "error"))
  result
}

# After an interrupt the task ends in good order, and lets go of its folder and of any fit.
end_run <- function(run, is_running) {
  on.exit(.Call(native_release, run))
  .Call(native_cancel, run)
  if (is_running) framed(follow(run, quiet = TRUE)$result, run)
}
