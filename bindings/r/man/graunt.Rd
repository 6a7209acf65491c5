% Written by bindings/generate.py, down to the mark.
\name{graunt}
\alias{graunt}
\title{Fits a model of the hazard or, with a life table, of the excess hazard}
\description{Fits a model of the hazard or, with a life table, of the excess hazard. Read the fit's verdict first: unless it is sound, the warnings say what to change.}
\usage{
graunt(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, out = NULL, method = NULL, chains = NULL,
  draws = NULL, extend = NULL, target_ess = NULL, warmup = NULL, target_accept = NULL,
  seed = NULL, first_chain = NULL, bootstrap = NULL, backend = NULL, device = NULL,
  resume = NULL, complete_cases = NULL, times = NULL, effects = NULL, baseline = NULL,
  boundary = NULL, cure = NULL, knots = NULL, link = NULL, missing = NULL, mixture = NULL,
  nodes = NULL, priors = NULL, scale = NULL, shape = NULL, tail = NULL, unit = NULL, age = NULL,
  arm = NULL, birth = NULL, diagnosis = NULL, end_of_follow_up = NULL, entry = NULL,
  event = NULL, event_after = NULL, exit = NULL, format = NULL, hybrid = NULL, id = NULL,
  keep = NULL, max_follow_up = NULL, mid_year = NULL, period = NULL, reference = NULL,
  time = NULL, weight_kind = NULL, zero_time = NULL, background = NULL, labels = NULL,
  completed = NULL, quiet = NULL, threads = NULL
)
}
\arguments{
  \modelArguments
  \item{...}{Any other argument is refused.}
  \item{overrides}{Changes to the model file's keys, such as \code{model.baseline=weibull}.}
  \item{life_table}{The life table, in place of the file that the model names.}
  \item{graphs}{For the column of a spatial term, its neighbours, in place of the file that the model names.}
  \item{external}{For the name of an external source, its counts, in place of those in the model.}
  \item{out}{The folder for the fit, and for its draws as they come.}
  \item{method}{The way of fitting; \code{nuts} by default. One of \code{"nuts"}, \code{"hmc"}, \code{"laplace"}, \code{"mle"}.}
  \item{chains}{The number of chains; 4 by default.}
  \item{draws}{The draws to keep from each chain; 1000 by default.}
  \item{extend}{Whether a fit that has not converged samples on. By default it does, unless \code{draws} is given.}
  \item{target_ess}{Sample until every parameter has this effective sample size, in place of \code{draws}.}
  \item{warmup}{The warm-up draws of each chain. By default there are fewer for a nearly normal posterior.}
  \item{target_accept}{The acceptance rate to aim for. A higher one gives shorter, safer steps.}
  \item{seed}{The seed; 1 by default. It gives the same draws on any number of threads.}
  \item{first_chain}{The number of the first chain, from 1, for fits that are to be merged.}
  \item{bootstrap}{Under \code{mle}, take intervals from this many bootstrap samples of the patients.}
  \item{backend}{What does the arithmetic; \code{fused} by default. \code{auto} takes the faster of that and \code{wgpu}, and only these predict from a stored fit. One of \code{"fused"}, \code{"flex"}, \code{"ndarray"}, \code{"wgpu"}, \code{"auto"}.}
  \item{device}{The graphics adapter for \code{wgpu}, by its number in the list of devices. A software adapter must be named.}
  \item{resume}{Go on with the unfinished run in \code{out}, which settles any option that is not given.}
  \item{complete_cases}{Leave out patients with a missing value, even where the model has a regression for it.}
  \item{times}{Also give the cohort's net survival at these times.}
  \item{effects}{Whether to give the main effects as ratios, as by default.}
  \item{baseline}{The form of the hazard over follow-up. One of \code{"thin-plate"}, \code{"piecewise"}, \code{"rcs"}, \code{"royston-parmar"}, \code{"exponential"}, \code{"weibull"}, \code{"gamma"}, \code{"log-logistic"}, \code{"log-normal"}, \code{"generalised-gamma"}, \code{"gompertz"}, \code{"m-spline"}.}
  \item{boundary}{Boundary knots of \code{rcs}, \code{royston-parmar} and \code{m-spline}. The default is the first and last event time; \code{rcs} on log time starts at their first percentile, and \code{m-spline} at 0.}
  \item{cure}{The formula for the log odds of cure, in a cure model; \code{"1"} for one fraction.}
  \item{knots}{The interior knots of a spline baseline: their times, or a count at quantiles of the event times.}
  \item{link}{What a \code{royston-parmar} baseline is a spline for. The default is the log cumulative hazard. One of \code{"hazard"}, \code{"odds"}, \code{"normal"}.}
  \item{missing}{For each categorical covariate with gaps, the formula of its own regression.}
  \item{mixture}{Whether a cure model is a mixture, as by default. Otherwise its cumulative hazard has a bound.}
  \item{nodes}{Quadrature nodes between each pair of knots of an \code{rcs} baseline. The default is 8.}
  \item{priors}{\code{published} for the papers' priors, or the prior of some terms or classes of them.}
  \item{scale}{What an \code{rcs} baseline is a spline of. The default is log time. One of \code{"log-time"}, \code{"time"}.}
  \item{shape}{A column whose levels each get their own shape parameters, in a parametric family.}
  \item{tail}{What a \code{royston-parmar} baseline does after its upper boundary. By default it goes on as a Weibull.}
  \item{unit}{The unit of every time in the model and its results. One of \code{"days"}, \code{"weeks"}, \code{"months"}, \code{"years"}, \code{"unknown"}.}
  \item{age}{The column of ages at diagnosis. Formulas see it as \code{age}, in years.}
  \item{arm}{The column of a trial's arms. Only with it are contrasts between arms reported as gains.}
  \item{birth}{A column of birth dates, in place of \code{age}. It needs \code{diagnosis}.}
  \item{diagnosis}{The column of dates, or decimal years, of diagnosis. Formulas see it as a decimal year.}
  \item{end_of_follow_up}{The exit of the living where theirs is empty, as YYYY-MM-DD. It needs \code{diagnosis}.}
  \item{entry}{The column of times from diagnosis to coming under observation.}
  \item{event}{The column that tells the event from censoring, with the values that mean the event.}
  \item{event_after}{For interval censoring: the event lies after this time and no later than the exit. A cell that is empty or equal to the exit means that the time is exact.}
  \item{exit}{A column of exit dates, which needs \code{diagnosis}.}
  \item{format}{What the data file leaves ambiguous, such as \code{dates} or \code{separator}.}
  \item{hybrid}{For a hybrid analysis: patients diagnosed in this year or later count from diagnosis, even before \code{period} opens.}
  \item{id}{A column that tells which rows are one person's. Covariates may change between them.}
  \item{keep}{For some columns, the values of the rows to use, or their range as \code{from} and \code{to}.}
  \item{max_follow_up}{Follow-up is censored at this time, in the model's unit.}
  \item{mid_year}{The columns of dates whose whole years stand for their middle; by default, all that hold only whole years.}
  \item{period}{For period analysis: only follow-up after the first date and up to the last counts. Each is YYYY-MM-DD. Whole years also do, and both are included.}
  \item{reference}{The level of each categorical column with which the others are compared.}
  \item{time}{The column of times from diagnosis to exit. Give this or \code{exit}.}
  \item{weight_kind}{What the weights stand for; by default, frequencies if all are whole numbers, and otherwise sampling weights. One of \code{"frequency"}, \code{"sampling"}.}
  \item{zero_time}{Exits at time 0 move to this time, in the unit of \code{time}, or in days with \code{exit}.}
  \item{background}{Mortality from other causes, such as the columns \code{by} which the life table is divided, or a column of each patient's \code{rate}. Without it the model is of all-cause survival.}
  \item{labels}{What reports and figures call a column, or one of its levels, whose key is \code{column=level}.}
  \item{completed}{Whether the numbers are completed units, so that 63 stands for 63.5 and 60-64 for 62.5. By default, whole years of age are.}
  \item{quiet}{Show no progress and no notices. Warnings still come.}
  \item{threads}{How many threads to use; by default, one for each core.}
}
% From here on it is written by hand.
\section{Terms}{\describe{
\item{\code{x}, \code{factor(x)}, \code{a:b}, \code{a * b}, \code{(a + b + c)^2}, \code{.}}{As elsewhere in R.}
\item{\code{log(x)}, \code{sqrt(x)}, \code{cut(x, breaks = )}}{Transformations. A value at a break joins the upper band. Put anything else that \code{I()} would compute in \code{data}.}
\item{\code{s(x)}, \code{rcs(x)}, \code{te(x, z)}}{A penalised spline, a restricted cubic one, and a tensor smooth. They take \code{df}, and the first two \code{knots}.}
\item{\code{tv(term)}}{The term, with its change over follow-up.}
\item{\code{(1 | group)}, \code{(1 + x | group)}}{Random intercepts and slopes.}
\item{\code{bym2(area, graph = nb)}, \code{icar}, \code{leroux}}{Spatial effects, with spdep's neighbours.}
}}
\section{Conditions}{Notices are messages. Warnings and errors have the class \code{graunt_} and their code, such as \code{graunt_low_ess}.}
\value{A fit, with its \code{summary}, its \code{effects} as ratios, its \code{verdict} and its \code{inputs}. See \code{\link{predict.graunt}} for its methods.
\code{saveRDS} keeps it with its patients, and \code{\link{graunt_save}} without them.}
\examples{
graunt(Surv(time, status) ~ age + sex, data = lung, baseline = "weibull")

# An excess hazard, over that of Minnesota's population.
graunt(Surv(futime, death) ~ age + sex, mgus2, unit = "months", completed = FALSE, ratetable = survexp.mn,
  rmap = list(age = 365.25 * (age + 0.5), year = as.Date(paste0(dxyr, "-07-01")))
)
}
