"""A function for each task that does not start from one fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from . import _options
from ._call import call
from ._diagnostics import GrauntError
from ._fit import Fit
from ._help import documented
from ._results import Result
from ._types import F, Keys, Location, Model, Table


def _of_model(task: str, model: Model, data: Table | None, **options: Any) -> dict[str, Any]:
    return call(task, {"model": model, "data": data, **options}, data).result


def _first(fits: object) -> Fit[Any] | None:
    """The first that is in memory, whose inputs and kind of frame serve the result."""
    if not isinstance(fits, Sequence | Mapping) or isinstance(fits, str) or not fits:
        raise GrauntError("`fits`: it is not a list of fits. Give one, as in `[first, second]`.")
    each = fits.values() if isinstance(fits, Mapping) else fits
    return next((own for own in each if isinstance(own, Fit)), None)


@documented
def fit(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Fit]
) -> Fit[F]:
    """Fits the model of a file, which keywords may change, or a model that keywords state.

    `data` is a frame of patients or a file's path, and stands in for the model file's own.
    Without a model file, it needs `time`, `unit` and `event`.
    """
    keywords = {"model": model, "data": data, "effects": True, **options}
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


@documented
def merge(fits: Sequence[Fit[F] | Location], **options: Unpack[_options.Merge]) -> Fit[F]:
    """One fit from the chains of several."""
    first = _first(fits)
    return Fit(call("merge", {"fits": fits, **options}, first), first._inputs if first else {})


def example(
    name: Literal["registry", "hospitals", "routes", "trial", "sites"], out: Location | None = None
) -> Path:
    """Writes a ready analysis, and returns its folder."""
    return Path(call("example", {"name": name, "out": out}).result["text"])


@documented
def estimate(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Estimate]
) -> F:
    """Survival without a model."""
    return _of_model("estimate", model, data, **options)["table"]


@documented
def check(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Check]
) -> Result[F]:
    """What was read, without fitting."""
    return Result.of(_of_model("check", model, data, **options))


@documented
def bulletin(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Bulletin]
) -> Result[F]:
    """Every stratum's survival, as a table and a page."""
    return Result.of(_of_model("bulletin", model, data, **options))


@documented
def families(
    model: Model = None,
    *,
    horizon: float,
    data: F | Location | None = None,
    **options: Unpack[_options.Families],
) -> Result[F]:
    """A trial under every standard family, with mean survival up to the `horizon`."""
    return Result.of(_of_model("families", model, data, horizon=horizon, **options))


@documented
def sweep(
    model: Model = None,
    *,
    horizon: float,
    data: F | Location | None = None,
    **options: Unpack[_options.Sweep],
) -> Result[F]:
    """A trial under several assumptions, with mean survival up to the `horizon`."""
    return Result.of(_of_model("sweep", model, data, horizon=horizon, **options))


@documented
def select(
    model: Model = None, *, data: F | Location | None = None, **options: Unpack[_options.Select]
) -> Result[F]:
    """The steps of a selection of terms, and as `text` the formula that it chose."""
    return Result.of(_of_model("select", model, data, **options))


@documented
def compare(
    fits: Sequence[Fit[F] | Location] | Mapping[str, Fit[F] | Location],
    **options: Unpack[_options.Compare],
) -> F:
    """Information criteria and LOO of several fits. A mapping names them."""
    return call("compare", {"fits": fits, **options}, _first(fits)).result["table"]


@documented
def partition(
    progression_free: Fit[F] | Location,
    overall: Fit[F] | Location,
    *,
    horizon: float,
    **options: Unpack[_options.Partition],
) -> F:
    """Time in each state of a partitioned survival model, up to the `horizon`."""
    keywords = {"progression_free": progression_free, "overall": overall, "horizon": horizon}
    return call("partition", {**keywords, **options}, overall).result["table"]


@documented
def reconstruct(curve: F | Location, **options: Unpack[_options.Reconstruct]) -> F:
    """Patients from a digitised Kaplan–Meier curve, with columns `time` and `survival`."""
    return call("reconstruct", {"curve": curve, **options}, curve).result["table"]


@documented
def counts(life_table: F | Location | None = None, **options: Unpack[_options.Counts]) -> F:
    """Conditional survival of a population, as external counts."""
    return call("counts", {"life_table": life_table, **options}, life_table).result["table"]


@documented
def simulate(out: Location, **options: Unpack[_options.Simulate]) -> pd.DataFrame:
    """Writes a simulated registry to a folder, and returns its truth."""
    return call("simulate", {"out": out, **options}).result["table"]


@documented
def bench(**options: Unpack[_options.Bench]) -> pd.DataFrame:
    """The speed and the error of each backend."""
    return call("bench", options).result["table"]


@documented
def devices(**options: Unpack[_options.Devices]) -> pd.DataFrame:
    """The graphics adapters."""
    return call("devices", options).result["table"]


@documented
def draft(data: Table, **options: Unpack[_options.Draft]) -> str:
    """A model file for some data, to settle by hand."""
    return str(call("draft", {"data": data, **options}).result["text"])
