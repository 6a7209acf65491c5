"""pandas and polars frames, in and out."""

import datetime
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native
from ._diagnostics import GrauntError

# A pandas or a polars data frame.
Frame: TypeAlias = Any
Column: TypeAlias = tuple[str, Any, list[str]]
DAY = np.timedelta64(1, "D")


def is_polars(value: object) -> bool:
    return "polars" in sys.modules and isinstance(value, sys.modules["polars"].DataFrame)


def is_frame(value: object) -> bool:
    return isinstance(value, pd.DataFrame) or is_polars(value)


def _text(level: object) -> str:
    """A level as a file would have it."""
    if isinstance(level, bool | np.bool_) or isinstance(level, float) and level.is_integer():
        return str(int(level))
    return level.strftime("%Y-%m-%d") if isinstance(level, datetime.date) else str(level)


def _series(frame: Frame, position: int) -> Any:
    """One column as pandas has it. polars would need pyarrow to convert it itself."""
    if not is_polars(frame):
        return frame.iloc[:, position]
    polars, series = sys.modules["polars"], frame.to_series(position)
    if series.dtype in (polars.String, polars.Categorical, polars.Enum):
        texts = series.cast(polars.String)
        is_ordered = series.dtype == polars.Enum
        levels = series.dtype.categories if is_ordered else texts.drop_nulls().unique().sort()
        codes = texts.cast(polars.Enum(levels)).to_physical().cast(polars.Int32).fill_null(-1)
        return pd.Series(pd.Categorical.from_codes(codes.to_numpy(), levels.to_list()))
    if series.dtype == polars.Datetime:
        series = series.dt.date()
    return pd.Series(series.to_numpy())


def _column(series: Any) -> Column:
    if series.dtype.kind == "M":
        days = series.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        return "dates", (days - np.datetime64(0, "D")) / DAY, []
    if series.dtype.kind == "m":
        return "numbers", series.to_numpy() / DAY, []
    # Identifiers past 2⁵³ would merge as doubles.
    is_long = series.dtype.kind in "iu" and bool((series.abs() > 2**53).any())
    if series.dtype.kind in "biuf" and not is_long:
        return "numbers", series.to_numpy(dtype=np.float64, na_value=np.nan), []
    try:
        codes, levels = pd.factorize(series)
    except TypeError:
        codes, levels = pd.factorize(series.astype(str))
    return "texts", codes.astype(np.uint32), [_text(level) for level in levels]


def hold(name: str, frame: Frame) -> str:
    """The handle of a table that has the frame's columns."""
    names = [str(column) for column in frame.columns]
    columns = (_column(_series(frame, position)) for position in range(len(names)))
    try:
        return _native.table(name, names, columns)
    except ValueError as error:
        raise GrauntError(str(error), "input") from None


def factors(frame: Frame) -> dict[str, list[str]]:
    """The levels in use of each column whose categories have an order of their own."""
    ordered = sys.modules["polars"].Enum if is_polars(frame) else "category"
    found = {}
    for position, (name, kind) in enumerate(zip(frame.columns, frame.dtypes, strict=True)):
        if kind == ordered:
            levels = _series(frame, position).cat.remove_unused_categories().cat.categories
            found[str(name)] = [_text(level) for level in levels]
    return found


def build(columns: Mapping[str, Any], as_polars: bool) -> Frame:
    """A frame whose labels are categories, in the order in which they come."""
    frame = pd.DataFrame(
        {
            name: pd.Categorical(own, pd.Series(own).dropna().unique())
            if isinstance(own, list)
            else own
            for name, own in columns.items()
        }
    )
    if not as_polars:
        return frame
    polars = sys.modules["polars"]
    return polars.DataFrame(
        polars.Series(name, own, polars.Enum(list(frame[name].cat.categories)))
        if isinstance(own, list)
        else polars.Series(name, own, nan_to_null=True)
        for name, own in columns.items()
    )
