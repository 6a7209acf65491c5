"""pandas and polars frames, in and out."""

import datetime
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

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


def unchanging(value: Any) -> Any:
    """A frame that shares its memory, but does not follow later changes to it."""
    if isinstance(value, Mapping):
        return {key: unchanging(own) for key, own in value.items()}
    if is_polars(value):
        return value.clone()
    return value.copy(deep=False) if is_frame(value) else value


def narrowed(frame: Any, used: list[str]) -> Any:
    """The columns of these names, however they are spelt, without the index or any attributes."""

    def letters(name: object) -> str:
        return "".join(filter(str.isalnum, str(name))).lower()

    names = [name for name in frame.columns if letters(name) in map(letters, used)]
    if is_polars(frame):
        return frame.select(names)
    return pd.DataFrame({name: frame[name].array for name in names})


def _coded(kind: str, codes: Any, levels: Iterable[object]) -> Column:
    # A missing value is -1, which wraps past every level.
    return kind, np.asarray(codes).astype(np.uint32), [_text(level) for level in levels]


def _of_polars(series: Any) -> Column:
    """polars would need pyarrow to convert a column for pandas itself."""
    polars = sys.modules["polars"]
    if series.dtype in (polars.String, polars.Categorical, polars.Enum):
        texts, is_factor = series.cast(polars.String), series.dtype == polars.Enum
        levels = series.dtype.categories if is_factor else texts.drop_nulls().unique()
        codes = texts.cast(polars.Enum(levels)).to_physical().cast(polars.Int32).fill_null(-1)
        return _coded("factor" if is_factor else "texts", codes.to_numpy(), levels)
    if series.dtype == polars.Datetime:
        series = series.dt.date()
    return _of_pandas(pd.Series(series.to_numpy(), copy=False))


def _of_pandas(series: Any) -> Column:
    if series.dtype == "category":
        return _coded("factor", series.cat.codes, series.cat.categories)
    if series.dtype.kind == "M":
        days = series.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        return "dates", (days - np.datetime64(0, "D")) / DAY, []
    if series.dtype.kind == "m":
        return "days", series.to_numpy() / DAY, []
    # Identifiers past 2⁵³ would merge as doubles.
    is_long = series.dtype.kind in "iu" and bool((series.abs() > 2**53).any())
    if series.dtype.kind in "biuf" and not is_long:
        return "numbers", series.to_numpy(dtype=np.float64, na_value=np.nan), []
    try:
        return _coded("texts", *pd.factorize(series))
    except TypeError:
        return _coded("texts", *pd.factorize(series.astype(str)))


def column(frame: Any, position: int) -> Column:
    """One column's kind, values and levels."""
    if is_polars(frame):
        return _of_polars(frame.to_series(position))
    return _of_pandas(frame.iloc[:, position])


def build(columns: Mapping[str, Any], as_polars: bool) -> Any:
    """A frame whose labels are categories, in the order in which they come."""
    frame = pd.DataFrame(
        {
            name: pd.Categorical(own, pd.Series(own).dropna().unique())
            if isinstance(own, list)
            else own
            for name, own in columns.items()
        },
        copy=False,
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
