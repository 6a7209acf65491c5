# Written by bindings/generate.py.

graunt_assess <- function(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, by = NULL,
  out = NULL, residuals = NULL, pointwise = NULL, quiet = NULL, threads = NULL
) {
  perform("assess", environment())
}

graunt_bench <- function(
  ..., model = NULL, overrides = NULL, rows = NULL, backend = NULL, device = NULL,
  seconds = NULL, ess = NULL, plot = NULL, quiet = NULL, threads = NULL
) {
  perform("bench", environment())
}

graunt_bulletin <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, by = NULL, times = NULL, periods = NULL,
  design = NULL, standard = NULL, standard_for = NULL, sparse = NULL, given = NULL,
  suppress = NULL, level = NULL, method = NULL, chains = NULL, draws = NULL, extend = NULL,
  target_ess = NULL, warmup = NULL, target_accept = NULL, seed = NULL, first_chain = NULL,
  bootstrap = NULL, backend = NULL, device = NULL, out = NULL, quiet = NULL, threads = NULL
) {
  perform_on_model("bulletin", environment(), match.call(), parent.frame())
}

graunt_check <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, patient = NULL, quiet = NULL,
  threads = NULL
) {
  perform_on_model("check", environment(), match.call(), parent.frame())
}

graunt_compare <- function(
  fits = list(), ..., gain = NULL, set = NULL, versus = NULL, quick = NULL, data = NULL,
  life_table = NULL, graphs = NULL, external = NULL, quiet = NULL, threads = NULL
) {
  perform_compare(environment())
}

graunt_counts <- function(
  life_table = NULL, ..., overrides = NULL, times = NULL, size = NULL, sites = NULL, age = NULL,
  age_sd = NULL, share = NULL, mix = NULL, by = NULL, year = NULL, advance = NULL,
  fixed_shares = NULL, format = NULL, out = NULL, quiet = NULL, threads = NULL
) {
  perform("counts", environment())
}

graunt_devices <- function(
  ..., quiet = NULL, threads = NULL
) {
  perform("devices", environment())
}

graunt_draft <- function(
  data, ..., event = NULL, life_table = NULL, format = NULL, out = NULL, quiet = NULL,
  threads = NULL
) {
  perform("draft", environment())
}

graunt_estimate <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, estimator = NULL, quantity = NULL,
  times = NULL, by = NULL, standard = NULL, level = NULL, quiet = NULL, threads = NULL
) {
  perform_on_model("estimate", environment(), match.call(), parent.frame())
}

graunt_example <- function(
  name = NULL, out = NULL, ..., quiet = NULL, threads = NULL
) {
  perform("example", environment())
}

graunt_families <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, arm = NULL, horizon = NULL, out = NULL,
  times = NULL, discount = NULL, waning = NULL, level = NULL, method = NULL, chains = NULL,
  draws = NULL, extend = NULL, target_ess = NULL, warmup = NULL, target_accept = NULL,
  seed = NULL, first_chain = NULL, bootstrap = NULL, backend = NULL, device = NULL, only = NULL,
  cycle = NULL, draws_of = NULL, quiet = NULL, threads = NULL
) {
  perform_on_model("families", environment(), match.call(), parent.frame())
}

graunt_figures <- function(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, others = NULL,
  by = NULL, until = NULL, out = NULL, backend = NULL, device = NULL, quiet = NULL,
  threads = NULL
) {
  perform("figures", environment())
}

graunt <- function(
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
) {
  perform_on_model("fit", environment(), match.call(), parent.frame())
}

graunt_merge <- function(
  fits, ..., out = NULL, data = NULL, life_table = NULL, graphs = NULL, external = NULL,
  quiet = NULL, threads = NULL
) {
  perform_merge(environment())
}

graunt_partition <- function(
  progression_free, overall, ..., horizon = NULL, times = NULL, by = NULL, standard = NULL,
  set = NULL, versus = NULL, ratio = NULL, average_over = NULL, net = NULL, discount = NULL,
  waning = NULL, waning_to = NULL, hazard_ratio = NULL, extrapolation = NULL,
  extrapolate_from = NULL, own_background = NULL, fixed_case_mix = NULL, level = NULL,
  draws = NULL, exact = NULL, each_draw = NULL, export_draws = NULL, backend = NULL,
  device = NULL, quiet = NULL, threads = NULL
) {
  perform("partition", environment())
}

predict.graunt <- function(
  object, quantity = type, ..., type = NULL, data = NULL, life_table = NULL, graphs = NULL,
  external = NULL, times = NULL, probabilities = NULL, by = NULL, standard = NULL, set = NULL,
  versus = NULL, ratio = NULL, average_over = NULL, net = NULL, given = NULL, discount = NULL,
  waning = NULL, waning_to = NULL, hazard_ratio = NULL, extrapolation = NULL,
  extrapolate_from = NULL, conditional_expectancy = NULL, own_background = NULL,
  fixed_case_mix = NULL, level = NULL, draws = NULL, exact = NULL, newdata = NULL, grid = NULL,
  each = NULL, all_cause = NULL, competing = NULL, background = NULL, plot = NULL,
  each_draw = NULL, export_draws = NULL, backend = NULL, device = NULL, quiet = NULL,
  threads = NULL
) {
  perform_predict(environment())
}

graunt_probabilities <- function(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, quiet = NULL,
  threads = NULL
) {
  perform("probabilities", environment())
}

graunt_reconstruct <- function(
  curve, ..., at_risk = NULL, patients = NULL, events = NULL, flatten = NULL, format = NULL,
  out = NULL, plot = NULL, quiet = NULL, threads = NULL
) {
  perform("reconstruct", environment())
}

graunt_report <- function(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, out = NULL,
  suppress = NULL, backend = NULL, device = NULL, quiet = NULL, threads = NULL
) {
  perform_report(environment())
}

graunt_scenario <- function(
  fit, scenarios, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL,
  times = NULL, by = NULL, standard = NULL, set = NULL, average_over = NULL, waning = NULL,
  waning_to = NULL, extrapolation = NULL, extrapolate_from = NULL,
  conditional_expectancy = NULL, own_background = NULL, fixed_case_mix = NULL, level = NULL,
  draws = NULL, exact = NULL, random = NULL, all_cause = NULL, plot = NULL,
  plot_survival = NULL, each_draw = NULL, export_draws = NULL, backend = NULL, device = NULL,
  quiet = NULL, threads = NULL
) {
  perform("scenario", environment())
}

graunt_select <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, out = NULL, interactions = NULL,
  knots = NULL, quiet = NULL, threads = NULL
) {
  perform_on_model("select", environment(), match.call(), parent.frame())
}

graunt_simulate <- function(
  out, ..., patients = NULL, seed = NULL, preset = NULL, stages = NULL, missing_stage = NULL,
  areas = NULL, area_sd = NULL, spatial_share = NULL, hospitals = NULL, hospital_sd = NULL,
  routes = NULL, sex_effect = NULL, early_sex_effect = NULL, early_emergency_effect = NULL,
  rate_column = NULL, quiet = NULL, threads = NULL
) {
  perform("simulate", environment())
}

graunt_standings <- function(
  fit, ..., data = NULL, life_table = NULL, graphs = NULL, external = NULL, by = NULL,
  time = NULL, set = NULL, grid = NULL, standard = NULL, effects = NULL, level = NULL,
  map = NULL, id = NULL, beside = NULL, out = NULL, backend = NULL, device = NULL, quiet = NULL,
  threads = NULL
) {
  perform_standings(environment())
}

graunt_sweep <- function(
  formula, data, subset, weights, ratetable = NULL, rmap, ..., overrides = NULL,
  life_table = NULL, graphs = NULL, external = NULL, arm = NULL, horizon = NULL, out = NULL,
  times = NULL, discount = NULL, waning = NULL, level = NULL, method = NULL, chains = NULL,
  draws = NULL, extend = NULL, target_ess = NULL, warmup = NULL, target_accept = NULL,
  seed = NULL, first_chain = NULL, bootstrap = NULL, backend = NULL, device = NULL,
  knots = NULL, effect_ends = NULL, vary = NULL, quiet = NULL, threads = NULL
) {
  perform_on_model("sweep", environment(), match.call(), parent.frame())
}
