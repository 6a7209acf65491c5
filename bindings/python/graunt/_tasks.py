"""A function for each task that does not start from one fit."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ._call import call
from ._fit import Fit
from ._frames import Frame, is_polars
from ._results import Result

Location: TypeAlias = str | os.PathLike[str]
# A model file, or what it would hold. Without one, keywords state the model.
Model: TypeAlias = Location | Mapping[str, Any] | None


def fit(model: Model = None, **options: Any) -> Fit:
    """Fits a model. `data` and `life_table` are frames or paths, and any key may be a keyword."""
    return Fit(call("fit", {"model": model, "effects": True} | options), options)


def open(
    folder: Location,
    *,
    data: Frame | Location | None = None,
    life_table: Frame | Location | None = None,
    quiet: bool = False,
) -> Fit:
    """A fit that Python, R or the command has stored, with its inputs if they were frames."""
    made = call("open", {"fit": folder, "quiet": quiet})
    made.as_polars = is_polars(data)
    return Fit(made, {"data": data, "life_table": life_table})


def merge(fits: Sequence[Fit | Location], **options: Any) -> Fit:
    """One fit from the chains of several."""
    made = call("merge", {"fits": fits} | options)
    return Fit(made, fits[0]._inputs if isinstance(fits[0], Fit) else {})


def example(name: str, out: Location | None = None) -> Path:
    """Writes a ready analysis, such as `registry` or `trial`, and returns its folder."""
    return Path(call("example", {"name": name, "out": out}).result["text"])


def estimate(model: Model = None, **options: Any) -> Frame:
    """Survival without a model: `estimator` is `pohar-perme`, `ederer2` or `kaplan-meier`."""
    return call("estimate", {"model": model} | options).result["table"]


def check(model: Model = None, **options: Any) -> Result:
    """What was read, without fitting."""
    return Result.of(call("check", {"model": model} | options).result)


def bulletin(model: Model = None, **options: Any) -> Result:
    """Every stratum's survival, as a table and a page."""
    return Result.of(call("bulletin", {"model": model} | options).result)


def families(model: Model = None, **options: Any) -> Result:
    """A trial under every standard family."""
    return Result.of(call("families", {"model": model} | options).result)


def sweep(model: Model = None, **options: Any) -> Result:
    """A trial under several knots, or times at which its effect ends."""
    return Result.of(call("sweep", {"model": model} | options).result)


def select(model: Model = None, **options: Any) -> Result:
    """The steps of a selection of terms, and as `text` the formula that it chose."""
    return Result.of(call("select", {"model": model} | options).result)


def compare(fits: Sequence[Fit | Location], **options: Any) -> Frame:
    """Information criteria and LOO of several fits."""
    return call("compare", {"fits": fits} | options).result["table"]


def partition(progression_free: Fit | Location, overall: Fit | Location, **options: Any) -> Frame:
    """Time in each state of a partitioned survival model."""
    return call(
        "partition", {"progression_free": progression_free, "overall": overall} | options
    ).result["table"]


def reconstruct(curve: Frame | Location, **options: Any) -> Frame:
    """Patients from a digitised Kaplan–Meier curve."""
    return call("reconstruct", {"curve": curve} | options).result["table"]


def counts(**options: Any) -> Frame:
    """Conditional survival of a population, as external counts."""
    return call("counts", options).result["table"]


def simulate(out: Location, **options: Any) -> Frame:
    """Writes a simulated registry, and returns its truth."""
    return call("simulate", {"out": out} | options).result["table"]


def bench(**options: Any) -> Frame:
    """The speed and the error of each backend."""
    return call("bench", options).result["table"]


def devices(**options: Any) -> Frame:
    """The graphics adapters."""
    return call("devices", options).result["table"]


def draft(data: Frame | Location, **options: Any) -> str:
    """A model file for some data, to settle by hand."""
    return str(call("draft", {"data": data} | options).result["text"])
