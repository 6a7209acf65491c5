# One fit from R, for frames.py. Usage: Rscript frames.R MODEL SOURCE UNUSED_COLUMNS
# Prints the fit's seconds, the megabytes that it adds at its peak, and the frame's.
suppressMessages(library(graunt))
given <- commandArgs(trailingOnly = TRUE)

megabytes <- function(kind) {
  line <- grep(paste0("^", kind), readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("\\D", "", line)) / 1024
}

frame <- read.csv(file.path(dirname(given[1]), "cohort.csv"))
unused <- as.integer(given[3])
for (number in seq_len(unused)) frame[[paste0("unused", number)]] <- frame$age + number
invisible(gc())
cat("5", file = "/proc/self/clear_refs")
before <- megabytes("VmRSS")
seconds <- system.time(
  graunt(given[1], data = if (given[2] != "file") frame, quiet = TRUE)
)[["elapsed"]]
added <- megabytes("VmHWM") - before
cat(seconds, added, object.size(frame) / 2^20, "\n")
