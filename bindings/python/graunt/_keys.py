"""The keywords that state a model and the way of fitting it. They also make R's help."""

from collections.abc import Iterable, Mapping
from typing import Annotated as Option
from typing import Literal, TypedDict

from ._types import Backend, Baseline, Keys, Names, Numbers, Setting, Table, Value

Device = Option[int, "The graphics adapter for wgpu, by its number among the devices."]


class Common(TypedDict, total=False):
    quiet: Option[bool, "Show no progress and no notices. Warnings still come."]
    threads: Option[int, "How many threads to use; by default, one for each core."]


class Data(Common, total=False):
    unit: Option[Literal["days", "weeks", "months", "years"], "Of every time, in and out."]
    time: Option[str | Keys, "The column of times from diagnosis to exit."]
    event: Option[str | Keys, "A column that is 1 at the event; or its `column` and `values`."]
    entry: Option[str | Keys, "The column of times at which observation began."]
    event_after: Option[str | Keys, "The event lies after this column's time, and by the exit."]
    exit: Option[str, "In place of `time`, a column of dates. It needs `diagnosis`."]
    diagnosis: Option[str, "The column of dates, or decimal years, of diagnosis."]
    age: Option[str | Keys, "The column of ages at diagnosis, in years."]
    birth: Option[str, "In place of `age`, a column of birth dates."]
    end_of_follow_up: Option[Value, "The date of exit of the living who have none."]
    period: Option[Iterable[Value], "Only follow-up between these two dates or years counts."]
    hybrid: Option[int, "With `period`, patients diagnosed from this year count from diagnosis."]
    max_follow_up: Option[float, "Censor everyone at this time."]
    zero_time: Option[float, "Move exits at time 0 to this time."]
    id: Option[str, "A column that joins one person's rows."]
    weight: Option[str, "A column of weights."]
    weight_kind: Option[Literal["frequency", "sampling"], "What the weights stand for."]
    keep: Option[Keys, "For some columns, the values of the rows to use, or `from` and `to`."]
    complete_cases: Option[bool, "Leave out rows with a missing value, which are else refused."]
    reference: Option[Setting, "For some factors, the level that the others are compared with."]
    format: Option[Keys, "What a data file leaves open, such as `dates` or `separator`."]
    life_table: Option[Table | Iterable[str], "Population mortality, for net survival."]
    background: Option[Keys, "Its dividing columns, as `by`; or in its place a `rate` column."]
    labels: Option[Mapping[str, str], "What to call columns and levels in pages and figures."]
    overrides: Option[Keys | Names, "Any other keys of a model file, by their dotted names."]


class Terms(Data, total=False):
    formula: Option[str, "The terms, such as `s(age) + tv(stage)`; by default, the life table's."]
    baseline: Option[Baseline, "The form of the hazard over time; the first by default."]
    boundary: Option[Iterable[float], "The two boundary knots of a spline baseline."]
    link: Option[Literal["hazard", "odds", "normal"], "What royston-parmar is a spline for."]
    tail: Option[Literal["cure"], "For royston-parmar, no excess hazard after the boundary."]
    scale: Option[Literal["log-time", "time"], "What an rcs baseline is a spline of."]
    nodes: Option[int, "The quadrature nodes between the knots of an rcs baseline."]
    shape: Option[str, "A column whose levels each have their own shape parameters."]
    cure: Option[str, "The terms of the log odds of cure; `1` for one fraction."]
    mixture: Option[bool, "Whether a cure model is a mixture, as it is by default."]
    missing: Option[Mapping[str, str], "For each factor with gaps, the terms of its regression."]
    priors: Option[Literal["published"] | Keys, "For some terms or classes of them, the prior."]
    graphs: Option[Keys, "For the column of each spatial term, the neighbours."]
    external: Option[
        Iterable[Keys] | Mapping[str, Table],
        "Sources of evidence, whose `rows` may be a frame; or tables for the model file's, by name.",
    ]


class Knots(TypedDict, total=False):
    knots: Option[Numbers, "The baseline's interior knots: a list of times, or a count."]


class Sampling(TypedDict, total=False):
    method: Option[Literal["nuts", "hmc", "laplace", "mle"], "The first by default."]
    chains: Option[int, "The number of chains."]
    draws: Option[int, "The draws kept from each chain."]
    extend: Option[bool, "Sample on if not converged; the default unless `draws` is given."]
    warmup: Option[int, "The warm-up draws of each chain."]
    seed: Option[int, "One seed gives the same draws in every face, on any number of threads."]
    target_accept: Option[float, "A higher acceptance rate gives shorter, safer steps."]
    target_ess: Option[float, "Sample until every parameter has this effective sample size."]
    first_chain: Option[int, "The number of the first chain, for fits that are to be merged."]
    bootstrap: Option[int, "Under mle, take intervals from this many bootstrap samples."]
    resume: Option[bool, "Go on with the unfinished run in `out`."]
    backend: Option[Backend, "What computes the gradients."]
