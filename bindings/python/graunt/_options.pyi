# Written by bindings/generate.py.

from collections.abc import Iterable, Mapping
from typing import Literal, Required, TypeAlias, TypedDict

from ._types import Columns, Fits, Keys, Location, Model, Stored, Table, Value

Quantity: TypeAlias = Literal["net-survival", "survival", "conditional-survival", "excess-hazard", "hazard", "hazard-ratio", "restricted-mean", "mean", "median", "quantile", "crude-cancer", "crude-other", "deaths", "years-lost", "life-expectancy-lost", "cumulative-hazard", "cure-fraction", "uncured-survival", "expected-life", "loss-in-expectation", "loss-in-expectation-share", "avoidable-deaths", "cumulative-incidence"]
ExampleName: TypeAlias = Literal["registry", "hospitals", "routes", "trial", "sites"]

class Common(TypedDict, total=False):
    quiet: bool
    threads: int

class ModelKeys(Common, total=False):
    overrides: str | Iterable[str] | Keys
    life_table: Table | Iterable[Location]
    graphs: Mapping[str, Location | Keys]
    external: Iterable[Keys] | Mapping[str, Table]
    baseline: Literal["thin-plate", "piecewise", "rcs", "royston-parmar", "exponential", "weibull", "gamma", "log-logistic", "log-normal", "generalised-gamma", "gompertz", "m-spline"]
    boundary: float | Iterable[float]
    cure: str
    formula: str
    link: Literal["hazard", "odds", "normal"]
    missing: Mapping[str, Value]
    mixture: bool
    nodes: int
    priors: str | Keys
    scale: Literal["log-time", "time"]
    shape: str
    tail: Literal["cure"]
    unit: Literal["days", "weeks", "months", "years", "unknown"]
    age: str | Keys
    arm: str
    birth: str
    complete_cases: bool
    diagnosis: str
    end_of_follow_up: Value
    entry: str | Keys
    event: str | Keys
    event_after: str | Keys
    exit: str
    format: str | Keys
    hybrid: int
    id: str
    keep: str | Keys
    max_follow_up: float
    mid_year: str | Iterable[str]
    period: Iterable[Value]
    reference: Mapping[str, Value]
    time: str | Keys
    weight: str
    weight_kind: Literal["frequency", "sampling"]
    zero_time: float
    background: str | Keys
    labels: Mapping[str, Value]
    completed: bool

class Assess(Common, total=False):
    by: str | Iterable[str]
    out: Location
    residuals: Location
    pointwise: Location

class Bench(Common, total=False):
    model: Model
    overrides: str | Iterable[str] | Keys
    rows: int | Iterable[int]
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"] | Iterable[Literal["fused", "flex", "ndarray", "wgpu", "auto"]]
    device: int
    seconds: float
    ess: float
    plot: Location

class Bulletin(ModelKeys, total=False):
    by: str | Iterable[str]
    times: Required[float | Iterable[float]]
    periods: Iterable[int] | Iterable[Iterable[int]]
    design: Literal["complete", "cohort", "period", "hybrid"]
    standard: Table | Columns
    standard_for: Mapping[str, Table | Columns]
    sparse: Literal["merge", "brenner"]
    given: float
    suppress: int
    level: float
    method: Literal["nuts", "hmc", "laplace", "mle"]
    chains: int
    draws: int
    extend: bool
    target_ess: float
    warmup: int
    target_accept: float
    seed: int
    first_chain: int
    bootstrap: int
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int
    out: Location
    knots: float | Iterable[float]

class Check(ModelKeys, total=False):
    patient: int
    knots: float | Iterable[float]

class Compare(Common, total=False):
    gain: float
    set: Mapping[str, Value]
    versus: Mapping[str, Value]
    quick: bool
    life_table: Table | Columns
    graphs: Mapping[str, Location | Keys]
    external: Mapping[str, Table | Columns]

class Counts(Common, total=False):
    overrides: str | Iterable[str] | Keys
    times: float | Iterable[float]
    size: float
    sites: Table | Columns
    age: float | Iterable[float]
    age_sd: float
    share: Mapping[str, Mapping[str, float]]
    mix: Table | Columns
    by: str | Iterable[str]
    year: int
    advance: bool
    fixed_shares: bool
    format: str | Keys
    out: Location

class Devices(Common, total=False): ...

class Draft(Common, total=False):
    event: str | Keys
    life_table: Location
    format: str | Keys
    out: Location

class Estimate(ModelKeys, total=False):
    estimator: Literal["kaplan-meier", "pohar-perme", "ederer2"]
    quantity: Literal["survival", "median", "restricted-mean"]
    times: float | Iterable[float]
    by: str | Iterable[str]
    standard: Table | Columns
    level: float
    knots: float | Iterable[float]

class Example(Common, total=False): ...

class Families(ModelKeys, total=False):
    horizon: Required[float]
    out: Location
    times: float | Iterable[float]
    discount: float
    waning: float | Iterable[float]
    level: float
    method: Literal["nuts", "hmc", "laplace", "mle"]
    chains: int
    draws: int
    extend: bool
    target_ess: float
    warmup: int
    target_accept: float
    seed: int
    first_chain: int
    bootstrap: int
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int
    only: str | Iterable[str]
    cycle: float
    draws_of: str | Iterable[str]
    knots: float | Iterable[float]

class Figures(Common, total=False):
    others: Fits
    by: str
    until: float
    out: Location
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Fit(ModelKeys, total=False):
    out: Location
    method: Literal["nuts", "hmc", "laplace", "mle"]
    chains: int
    draws: int
    extend: bool
    target_ess: float
    warmup: int
    target_accept: float
    seed: int
    first_chain: int
    bootstrap: int
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int
    resume: bool
    times: float | Iterable[float]
    effects: bool
    knots: float | Iterable[float]

class Merge(Common, total=False):
    out: Location
    life_table: Table | Columns
    graphs: Mapping[str, Location | Keys]
    external: Mapping[str, Table | Columns]

class Partition(Common, total=False):
    horizon: Required[float]
    times: float | Iterable[float]
    by: str | Iterable[str]
    standard: Table | Columns
    set: Mapping[str, Value]
    versus: Mapping[str, Value]
    ratio: bool
    average_over: str | Iterable[str]
    net: bool
    discount: float
    waning: float | Iterable[float]
    waning_to: Mapping[str, Value]
    hazard_ratio: float | Iterable[float]
    extrapolation: Literal["model", "constant", "cure"]
    extrapolate_from: float
    own_background: bool
    fixed_case_mix: bool
    level: float
    draws: int
    exact: bool
    each_draw: bool
    export_draws: Location
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Predict(Common, total=False):
    times: float | Iterable[float]
    probabilities: float | Iterable[float]
    by: str | Iterable[str]
    standard: Table | Columns
    set: Mapping[str, Value]
    versus: Mapping[str, Value]
    ratio: bool
    average_over: str | Iterable[str]
    net: bool
    given: float
    discount: float
    waning: float | Iterable[float]
    waning_to: Mapping[str, Value]
    hazard_ratio: float | Iterable[float]
    extrapolation: Literal["model", "constant", "cure"]
    extrapolate_from: float
    conditional_expectancy: bool
    own_background: bool
    fixed_case_mix: bool
    level: float
    draws: int
    exact: bool
    grid: Mapping[str, Value | Iterable[Value]]
    each: str
    all_cause: Stored
    competing: Fits
    background: Table | Columns
    plot: Location
    each_draw: bool
    export_draws: Location
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Probabilities(Common, total=False): ...

class Reconstruct(Common, total=False):
    at_risk: Table | Columns
    patients: int | Iterable[int]
    events: int | Iterable[int]
    flatten: bool
    format: str | Keys
    out: Location
    plot: Location

class Report(Common, total=False):
    out: Location
    suppress: int
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Scenario(Common, total=False):
    times: float | Iterable[float]
    by: str | Iterable[str]
    standard: Table | Columns
    set: Mapping[str, Value]
    average_over: str | Iterable[str]
    waning: float | Iterable[float]
    waning_to: Mapping[str, Value]
    extrapolation: Literal["model", "constant", "cure"]
    extrapolate_from: float
    conditional_expectancy: bool
    own_background: bool
    fixed_case_mix: bool
    level: float
    draws: int
    exact: bool
    random: int
    all_cause: Stored
    plot: Location
    plot_survival: Location
    each_draw: bool
    export_draws: Location
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Select(ModelKeys, total=False):
    out: Location
    interactions: bool
    knots: int | Iterable[int]

class Simulate(Common, total=False):
    patients: int
    seed: int
    preset: Literal["registry", "hospitals", "routes"]
    stages: Literal["none", "two", "four"]
    missing_stage: float
    areas: int
    area_sd: float
    spatial_share: float
    hospitals: int
    hospital_sd: float
    routes: bool
    sex_effect: float
    early_sex_effect: float
    early_emergency_effect: float
    rate_column: bool

class Standings(Common, total=False):
    by: str
    time: float
    set: Mapping[str, Value]
    grid: Mapping[str, Value | Iterable[Value]]
    standard: Table | Columns
    effects: bool
    level: float
    map: Location
    id: str
    beside: Fits
    out: Location
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int

class Sweep(ModelKeys, total=False):
    horizon: Required[float]
    out: Location
    times: float | Iterable[float]
    discount: float
    waning: float | Iterable[float]
    level: float
    method: Literal["nuts", "hmc", "laplace", "mle"]
    chains: int
    draws: int
    extend: bool
    target_ess: float
    warmup: int
    target_accept: float
    seed: int
    first_chain: int
    bootstrap: int
    backend: Literal["fused", "flex", "ndarray", "wgpu", "auto"]
    device: int
    knots: int | Iterable[int]
    effect_ends: float | Iterable[float]
    vary: str | Iterable[str] | Keys
