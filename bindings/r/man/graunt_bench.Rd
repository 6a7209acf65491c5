% Written by bindings/generate.py, down to the mark.
\name{graunt_bench}
\alias{graunt_bench}
\title{Compares the backends' speed, accuracy and memory, on a model or on simulated patients}
\description{Compares the backends' speed, accuracy and memory, on a model or on simulated patients. ns_per_row is the median time of one gradient, over the rows. value_error is the error in differences of the log-density, against fused in f64, and gradient_error is the largest error in the gradient, over its largest entry. peak_mb is the process's peak memory during the gradients, on Linux. ms_per_value is the time of the log-density alone. With \code{ess}, ess_per_second is the smallest bulk or tail ESS of a default fit, over its time, and the columns that end in _s give the seconds of its phases.

On a GPU four chains share each launch, and its time. dispatches counts a launch's kernels, and read_mb the data that they read. returned_bytes and host_rows are what each chain gets back and does itself. f64_error is gradient_error for the work in double precision.

An ordinary build leaves burn unoptimised, which slows flex and ndarray several times over. To compare them, build with the cargo profile named optimised.}
\usage{
graunt_bench(
  ..., model = NULL, overrides = NULL, rows = NULL, backend = NULL, device = NULL,
  seconds = NULL, ess = NULL, plot = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \item{...}{Any other argument is refused.}
  \item{model}{The model file; by default the hospital model, on simulated patients.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{rows}{The numbers of patients to simulate; 1,000 and 16,000 by default.}
  \item{backend}{The backends; by default, all in this build.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices.}
  \item{seconds}{How long to time each backend's gradient; half a second by default.}
  \item{ess}{Also fit the model on each backend, stopping after this many seconds.}
  \item{plot}{Draw the times to this SVG file.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\value{A data frame.}
\examples{
graunt_bench(rows = 1000, backend = "fused", seconds = 0.1)
try(graunt_devices())
}
