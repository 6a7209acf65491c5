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
Value: TypeAlias = str | float | datetime.date
Columns: TypeAlias = Mapping[str, Value | Iterable[Value]]

Verdict: TypeAlias = Literal["sound", "doubtful", "not-converged", "partial"]
