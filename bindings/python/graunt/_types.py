"""The kinds of value that options take."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from ._held import Held


class Frame(Protocol):
    """A pandas or a polars data frame."""

    @property
    def columns(self) -> Any: ...


# Results are frames of the patients' kind, or else pandas'. Python 3.11 has no defaults here.
if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeVar

    F = TypeVar("F", bound=Frame, default=pd.DataFrame)
    G = TypeVar("G", bound=Frame)
else:
    from typing import TypeVar

    F, G = TypeVar("F", bound=Frame), TypeVar("G", bound=Frame)

Location: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = Frame | Location
# Part of a model file, or of another file in TOML.
Keys: TypeAlias = Mapping[str, Any]
Model: TypeAlias = Location | Keys | None
Stored: TypeAlias = Held | Location
Fits: TypeAlias = Stored | Iterable[Stored] | Mapping[str, Stored]
Numbers: TypeAlias = float | Iterable[float]
Integers: TypeAlias = int | Iterable[int]
Names: TypeAlias = str | Iterable[str]
Value: TypeAlias = str | float | datetime.date
Setting: TypeAlias = Mapping[str, Value]
Columns: TypeAlias = Mapping[str, Value | Iterable[Value]]

Backend: TypeAlias = Literal["fused", "flex", "ndarray", "wgpu"]
Baseline: TypeAlias = Literal[
    "thin-plate",
    "piecewise",
    "rcs",
    "royston-parmar",
    "m-spline",
    "exponential",
    "weibull",
    "gompertz",
    "gamma",
    "log-logistic",
    "log-normal",
    "generalised-gamma",
]
Quantity: TypeAlias = Literal[
    "net-survival",
    "survival",
    "conditional-survival",
    "excess-hazard",
    "hazard",
    "hazard-ratio",
    "restricted-mean",
    "mean",
    "median",
    "quantile",
    "crude-cancer",
    "crude-other",
    "deaths",
    "years-lost",
    "life-expectancy-lost",
    "cumulative-hazard",
    "cure-fraction",
    "uncured-survival",
    "expected-life",
    "loss-in-expectation",
    "loss-in-expectation-share",
    "avoidable-deaths",
    "cumulative-incidence",
]
Verdict: TypeAlias = Literal["sound", "doubtful", "not-converged", "partial"]
