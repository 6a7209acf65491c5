# A fit as an R object, which holds no more of its patients than it used.

# Each live fit's data frame, under its handle. It is kept here so that saveRDS does not find it.
whole_frames <- new.env(parent = emptyenv())

inputs_of <- function(fit) {
  whole <- whole_frames[[fit$native$handle]]
  if (is.null(whole)) fit$inputs else replace(fit$inputs, "data", list(whole))
}

narrowed <- function(frame, used) {
  folded <- function(names) tolower(gsub("[^[:alnum:]]", "", names))
  columns <- lapply(as.list(frame)[folded(names(frame)) %in% folded(used)], unname)
  structure(list2DF(columns), graunt_source = attr(frame, "graunt_source"))
}

# do.call puts values in a call where names would be, and a formula brings its environment.
bare_call <- function(call) {
  bare <- function(x, name) {
    if (is.call(x)) {
      return(as.call(as.list(x)))
    }
    is_small <- !is.object(x) && !is.function(x) && length(unlist(x)) <= 20
    if (is.name(x) || is_small) x else as.name(if (nzchar(name)) name else "graunt")
  }
  if (!is.null(call)) as.call(Map(bare, as.list(call), c(names(call), "")[seq_along(call)]))
}

as_fit <- function(result, arguments, call = NULL) {
  inputs <- arguments[intersect(c("data", "life_table", "graphs", "external"), names(arguments))]
  # A list of files or of sources is part of the model, which the fit has.
  inputs <- Filter(function(x) !is.null(names(x)) || (is.character(x) && length(x) == 1), inputs)
  if (is.data.frame(inputs$data)) {
    whole_frames[[result$fit$native$handle]] <- inputs$data
    inputs$data <- narrowed(inputs$data, unlist(result$fit$used))
  }
  more <- list(effects = result$effects, survival = result$survival, inputs = inputs)
  structure(c(result$fit, more, list(call = bare_call(call))), class = "graunt")
}
