"""A function for each task that does not start from one fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from ._call import call
from ._diagnostics import GrauntError
from ._fit import Fit
from ._help import documented
from ._results import Result
from ._types import F, Keys, Location, Model, Table

if TYPE_CHECKING:
    from . import _options


def _of_model(task: str, model: Model, data: Table | None, **options: Any) -> dict[str, Any]:
    return call(task, {"model": model, "data": data, **options}, data).result


def _first(fits: object) -> Fit[Any] | None:
    """The first that is in memory, whose inputs and kind of frame serve the result."""
    if not isinstance(fits, Sequence | Mapping) or isinstance(fits, str) or not fits:
        raise GrauntError("`fits`: it is not a list of fits. Give one, as in `[first, second]`.")
    each = fits.values() if isinstance(fits, Mapping) else fits
    return next((own for own in each if isinstance(own, Fit)), None)


@documented("fit")
def fit(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Fit]
) -> Fit[F]:
    """Keywords may change the model of a file, or state one in its place.

    `data` is a frame of patients or a file's path. Without a model file, it needs `time`, `unit`
    and `event`. A column's bare name is a time in `unit`, an age in years, or an event that is 1.
    """
    keywords = {"model": model, "data": data, **options}
    return Fit(call("fit", keywords, data), keywords)


def open(
    folder: Location,
    *,
    data: F | Location | None = None,
    life_table: Table | None = None,
    graphs: Keys | None = None,
    external: Mapping[str, Table] | None = None,
    quiet: bool = False,
) -> Fit[F]:
    """A fit that Python, R or the command has stored, with its inputs if they were in memory."""
    inputs = {"data": data, "life_table": life_table, "graphs": graphs, "external": external}
    return Fit(call("open", {"fit": folder, "quiet": quiet}, data), inputs)


@documented("merge")
def merge(fits: Sequence[Fit[F] | Location], **options: Unpack[_options.Merge]) -> Fit[F]:
    first = _first(fits)
    return Fit(call("merge", {"fits": fits, **options}, first), first._inputs if first else {})


@documented("example")
def example(
    name: _options.ExampleName | None = None,
    out: Location | None = None,
    **options: Unpack[_options.Example],
) -> Path:
    return Path(call("example", {"name": name, "out": out, **options}).result["text"])


@documented("estimate")
def estimate(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Estimate]
) -> F:
    return _of_model("estimate", model, data, **options)["table"]


@documented("check")
def check(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Check]
) -> Result[F]:
    return Result.of(_of_model("check", model, data, **options))


@documented("bulletin")
def bulletin(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Bulletin]
) -> Result[F]:
    return Result.of(_of_model("bulletin", model, data, **options))


@documented("families")
def families(
    model: Model = None,
    *,
    data: F | Location | None = None,
    **options: Unpack[_options.Families],
) -> Result[F]:
    return Result.of(_of_model("families", model, data, **options))


@documented("sweep")
def sweep(
    model: Model = None,
    *,
    data: F | Location | None = None,
    **options: Unpack[_options.Sweep],
) -> Result[F]:
    return Result.of(_of_model("sweep", model, data, **options))


@documented("select")
def select(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Select]
) -> Result[F]:
    """The result has the steps, and as `text` the formula that was chosen."""
    return Result.of(_of_model("select", model, data, **options))


@documented("compare")
def compare(
    fits: Sequence[Fit[F] | Location] | Mapping[str, Fit[F] | Location],
    **options: Unpack[_options.Compare],
) -> F:
    """A mapping of fits names them."""
    return call("compare", {"fits": fits, **options}, _first(fits)).result["table"]


@documented("partition")
def partition(
    progression_free: Fit[F] | Location,
    overall: Fit[F] | Location,
    **options: Unpack[_options.Partition],
) -> F:
    keywords = {"progression_free": progression_free, "overall": overall}
    return call("partition", {**keywords, **options}, overall).result["table"]


@documented("reconstruct")
def reconstruct(curve: F | Location, **options: Unpack[_options.Reconstruct]) -> F:
    return call("reconstruct", {"curve": curve, **options}, curve).result["table"]


@documented("counts")
def counts(life_table: F | Location | None = None, **options: Unpack[_options.Counts]) -> F:
    return call("counts", {"life_table": life_table, **options}, life_table).result["table"]


@documented("simulate")
def simulate(out: Location, **options: Unpack[_options.Simulate]) -> pd.DataFrame:
    return call("simulate", {"out": out, **options}).result["table"]


@documented("bench")
def bench(**options: Unpack[_options.Bench]) -> pd.DataFrame:
    return call("bench", options).result["table"]


@documented("devices")
def devices(**options: Unpack[_options.Devices]) -> pd.DataFrame:
    return call("devices", options).result["table"]


@documented("draft")
def draft(data: Table, **options: Unpack[_options.Draft]) -> str:
    return str(call("draft", {"data": data, **options}).result["text"])
