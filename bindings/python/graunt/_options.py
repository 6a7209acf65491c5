"""Each task's keywords, in a class of its name. They also make R's help."""

from collections.abc import Iterable, Mapping
from typing import Annotated as Option
from typing import Literal

from ._keys import Common, Data, Device, Knots, Sampling, Terms
from ._types import (
    Backend,
    Columns,
    Fits,
    Integers,
    Keys,
    Location,
    Model,
    Names,
    Numbers,
    Setting,
    Stored,
    Table,
)

Times = Option[Numbers, "Times since diagnosis, in the model's unit."]
By = Option[Names, "Columns by which to divide the patients."]
Level = Option[float, "The probability of the intervals; 0.95 by default."]
Standard = Option[Table, "Standardise by age: icss1, icss2, icss3, icss-prostate or a table."]
Set = Option[Setting, "For some columns, the value that everyone is given."]
Versus = Option[Setting, "Values in place of those of `set`, for a difference or a ratio."]
Grid = Option[Columns, "Average over every combination of these columns' values."]
Discount = Option[float, "A yearly discount rate for means, such as 0.035."]
Waning = Option[Iterable[float], "The two times between which the treatment's effect wanes."]
Suppress = Option[int, "Hide counts below this, and whatever would give them away."]
AllCause = Option[Stored, "Take survival from all causes from this second fit."]
Folder = Option[Location, "A folder for the results."]
File = Option[Location, "Also write the result to this file."]
Plot = Option[Location, "Draw the result to this SVG file."]
Format = Option[Keys, "What a file leaves open, such as `dates` or `separator`."]


class Fit(Terms, Knots, Sampling, total=False):
    out: Option[Location, "A folder for the fit, and for its draws as they come."]
    times: Option[Numbers, "Also give the cohort's net survival at these times."]
    effects: Option[bool, "Whether to give the main effects as ratios, as by default."]
    device: Device


class Estimate(Data, total=False):
    estimator: Option[Literal["pohar-perme", "ederer2", "kaplan-meier"], "The first by default."]
    times: Option[Numbers, "Times since diagnosis. Without any, the whole curve is given."]
    by: By
    standard: Standard
    level: Level
    quantity: Option[Literal["median", "restricted-mean"], "Of Kaplan-Meier, in place of survival."]


class Check(Terms, Knots, total=False):
    patient: Option[int, "Follow the patient of this row through the life table."]


class Bulletin(Terms, Knots, Sampling, total=False):
    by: Option[Names, "The columns that make the strata."]
    times: Times
    periods: Option[Iterable[Iterable[int]], "The first and last year of each calendar period."]
    design: Option[Literal["complete", "cohort", "period", "hybrid"], "Whose follow-up counts."]
    standard: Standard
    standard_for: Option[Mapping[str, Table], "Another standard for the strata of some values."]
    sparse: Option[Literal["merge", "brenner"], "What is done where an age group is sparse."]
    given: Option[float, "Conditional survival is among those alive at this time."]
    suppress: Suppress
    level: Level
    out: Option[Location, "A folder for the bulletin and its fits, from which a later run goes on."]


class Trial(Terms, Sampling, total=False):
    arm: Option[str, "The column of arms. Gains are over its reference level."]
    times: Option[Numbers, "The times of landmark survival."]
    discount: Discount
    waning: Waning
    level: Level
    out: Option[Location, "A folder for the results and the fits, from which a later run goes on."]


class Families(Trial, Knots, total=False):
    only: Option[Names, "Fit only these families, such as `weibull` or `spline-odds-2`."]
    cycle: Option[float, "The length of the decision model's cycle; a month by default."]
    draws_of: Option[Names, "The models whose draws of survival the workbook holds."]


class Sweep(Trial, total=False):
    knots: Option[Integers, "Numbers of interior knots to try."]
    effect_ends: Option[Numbers, "Times to try at which the treatment's effect ends."]
    vary: Option[Names, "Changes to try in the model file, each as `KEY=VALUE`."]


class Select(Terms, total=False):
    interactions: Option[bool, "Also try the interaction of any two main effects."]
    knots: Option[Integers, "Numbers of interior knots to try for the baseline."]
    out: Option[Location, "Write the chosen model to this file."]


class OfFit(Common, total=False):
    backend: Option[Backend, "With wgpu, predictions are added up on a graphics adapter."]
    device: Device


class Query(OfFit, total=False):
    times: Times
    by: By
    set: Set
    versus: Versus
    ratio: Option[bool, "Divide by the result under `versus`, and do not subtract it."]
    level: Level
    net: Option[bool, "Leave other causes of death out of a survival, hazard, mean or quantile."]
    given: Option[float, "Conditional survival is among those alive at this time."]
    discount: Discount
    waning: Waning
    waning_to: Option[Setting, "The setting to which it wanes; `versus` by default."]
    extrapolation: Option[Literal["model", "constant", "cure"], "What the later hazard does."]
    extrapolate_from: Option[float, "When that begins; by default, at the end of follow-up."]
    hazard_ratio: Option[Numbers, "A ratio from elsewhere under `set`, alone or with its limits."]
    average_over: Option[Names, "Cluster columns whose effects are averaged over."]
    own_background: Option[bool, "Patients keep their own life table when age or sex is set."]
    conditional_expectancy: Option[bool, "The life left at a time is that of someone alive then."]
    fixed_case_mix: Option[bool, "Intervals are for these very patients, not their population."]
    exact: Option[bool, "Evaluate every patient in every draw, however many there are."]
    draws: Option[int, "The most draws to use."]
    each_draw: Option[bool, "Give a row for each draw, in place of the summary."]
    export_draws: Option[Location, "Write every draw of the result to this CSV file."]


class Predict(Query, total=False):
    probabilities: Option[Numbers, "For a quantile, the shares who have died."]
    standard: Standard
    grid: Grid
    each: Option[str, "Give everyone each level of this factor or cluster in turn."]
    competing: Option[Fits, "The fits of all other causes, if this one is of one cause."]
    all_cause: AllCause
    background: Option[Table, "A reference life table, in place of the one that was fitted."]
    plot: Plot


class Scenario(Query, total=False):
    standard: Standard
    random: Option[int, "Move patients at random with this seed, in place of the expectation."]
    all_cause: AllCause
    plot: Option[Location, "Draw the extra deaths to this SVG file."]
    plot_survival: Option[Location, "Draw each scenario's net survival to this SVG file."]


class Partition(Query, total=False):
    pass


class Standings(OfFit, total=False):
    by: Option[str, "The column of areas or hospitals, if the model has several."]
    time: Option[float, "Time since diagnosis; by default five years."]
    effects: Option[bool, "Compare the effects themselves, and not survival."]
    set: Set
    grid: Grid
    standard: Standard
    level: Level
    map: Option[Location, "GeoJSON polygons to draw on; by default, the spatial term's."]
    id: Option[str, "The GeoJSON property that names the areas."]
    beside: Option[Fits, "Other fits, whose funnels share this one's axes."]
    out: Folder


class Probabilities(OfFit, total=False):
    pass


class Assess(OfFit, total=False):
    by: By
    residuals: Option[Location, "Write each row's martingale residual to this CSV file."]
    pointwise: Option[Location, "Write each person's log-likelihoods to this CSV file."]
    out: Folder


class Figures(OfFit, total=False):
    by: Option[str, "Draw a curve for each value of this column; by default, for a trial's arms."]
    until: Option[float, "The last time; by default, the end of the data and the evidence."]
    others: Option[Fits, "More fits, to lay over this one."]
    out: Folder


class Report(OfFit, total=False):
    suppress: Suppress
    out: File


class Compare(Common, total=False):
    gain: Option[float, "Also give the gain in mean survival up to this time."]
    set: Set
    versus: Versus
    quick: Option[bool, "Give only the stored deviances, which need no data."]


class Merge(Common, total=False):
    out: Option[Location, "A folder for the joined fit."]


class Reconstruct(Common, total=False):
    at_risk: Option[Table, "The numbers under the figure: columns `time` and `at_risk`."]
    patients: Option[Integers, "Without those, the number of patients in each arm."]
    events: Option[Integers, "The published total of events in each arm."]
    flatten: Option[bool, "Lower any point where survival rises."]
    format: Format
    out: File
    plot: Plot


class Counts(Common, total=False):
    times: Option[Numbers, "The ends of the intervals, in years."]
    size: Option[float, "The number of people at time 0, which sets the weight of the evidence."]
    age: Option[Numbers, "Their age at time 0: a mean, or several ages with equal shares."]
    age_sd: Option[float, "The standard deviation of age."]
    share: Option[Keys, "For each column that divides the life table, each level's share."]
    mix: Option[Table, "In place of those, the people: columns `age`, any `weight`, and `by`."]
    by: Option[Names, "The columns of `mix` that divide the life table."]
    sites: Option[Table, "A registry's results by site and interval, in place of `times`."]
    year: Option[int, "The calendar year of time 0."]
    advance: Option[bool, "Let the calendar advance, and the rates with it."]
    fixed_shares: Option[bool, "Keep the shares fixed. By default they follow the survivors."]
    overrides: Option[Keys | Names, "Keys of `[background]` for the life table, such as `scale`."]
    format: Format
    out: File


class Simulate(Common, total=False):
    patients: Option[int, "The number of patients."]
    seed: Option[int, "One seed gives the same files."]
    sex_effect: Option[float, "The log excess hazard ratio of men to women."]
    early_sex_effect: Option[float, "A further effect of being male, which fades by 2.4 years."]
    stages: Option[Literal["none", "two", "four"], "How stage is recorded."]
    missing_stage: Option[float, "The expected share of patients without a stage."]
    areas: Option[int, "The number of areas."]
    area_sd: Option[float, "The standard deviation of their effects."]
    spatial_share: Option[float, "Lay them on a map, with this spatial share of the variance."]
    hospitals: Option[int, "The number of hospitals."]
    hospital_sd: Option[float, "The standard deviation of their effects."]
    routes: Option[bool, "Whether each patient has a route to diagnosis."]
    early_emergency_effect: Option[float, "A further effect of an emergency, which fades."]
    rate_column: Option[bool, "Read background rates from a column, and not the life table."]


class Bench(Common, total=False):
    model: Option[Model, "The model; by default one of hospitals, on simulated patients."]
    overrides: Option[Keys | Names, "Changes to the simulated model's file."]
    rows: Option[Integers, "The numbers of patients to simulate."]
    backend: Option[Backend | Iterable[Backend], "By default, all in this build."]
    device: Device
    seconds: Option[float, "How long to time each backend's gradient."]
    ess: Option[float, "Also fit on each backend, for at most this many seconds."]
    plot: Plot


class Devices(Common, total=False):
    pass


class Draft(Common, total=False):
    event: Option[Keys, "The status `column`, and its `values` that mean the event."]
    life_table: Option[Location, "A life table's file, for net survival."]
    format: Format
    out: File
