"""A fitted model."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Unpack, overload

import numpy as np

from ._arviz import to_arviz
from ._call import Call, call
from ._diagnostics import Diagnostic
from ._frames import is_frame, narrowed, unchanging
from ._held import Held
from ._help import documented
from ._results import Figure, Figures, Result
from ._types import Columns, F, G, Keys, Location, Table, Verdict

if TYPE_CHECKING:
    from . import _options

TIMELESS = ("mean", "median", "quantile", "cure-fraction")


class Fit(Held, Generic[F]):
    """A fitted model. A pickle of it holds the columns that it used, and `save` holds none."""

    #: A row for each parameter, with the columns of `summary.csv`.
    summary: F
    #: Hazard ratios for a typical patient. A fit that was opened has none.
    effects: F | None
    #: Net survival at the `times` that `fit` was given.
    survival: F | None
    verdict: Verdict
    #: What `fit.json` holds: sizes, criteria and the sampler's figures.
    record: dict[str, Any]
    diagnostics: list[Diagnostic]

    def __init__(self, made: Call, given: Mapping[str, Any]) -> None:
        fit = made.result["fit"]
        self._handle, self._as_polars, self._quiet = fit["native"], made.as_polars, made.quiet
        # A list of files or of sources is part of the model, which the fit has.
        self._inputs = {
            name: unchanging(own)
            for name in ("data", "life_table", "graphs", "external")
            if is_frame(own := given.get(name)) or isinstance(own, Mapping | str | Path)
        }
        self.summary, self.record, self.verdict = fit["summary"], fit["record"], fit["verdict"]
        self.effects, self.survival = made.result.get("effects"), made.result.get("survival")
        self.diagnostics = [Diagnostic(**own) for own in self.record.pop("diagnostics")]
        self._model, self._last_time, self._used = fit["model"], fit["last_time"], fit["used"]

    def __getstate__(self) -> dict[str, Any]:
        inputs = dict(self._inputs)
        # A fit that an earlier release pickled does not say which columns it used.
        if is_frame(inputs.get("data")) and hasattr(self, "_used"):
            inputs["data"] = narrowed(inputs["data"], self._used)
        return self.__dict__ | {"_inputs": inputs}

    def _call(self, task: str, **keywords: Any) -> dict[str, Any]:
        like = keywords["newdata"] if is_frame(keywords.get("newdata")) else self
        return call(task, {"fit": self, "quiet": self._quiet} | keywords, like).result

    @overload
    def predict(
        self,
        quantity: _options.Quantity | None = None,
        *,
        newdata: G,
        **options: Unpack[_options.Predict],
    ) -> G: ...

    @overload
    def predict(
        self,
        quantity: _options.Quantity | None = None,
        *,
        newdata: Columns | Location | None = None,
        **options: Unpack[_options.Predict],
    ) -> F: ...

    @documented("predict")
    def predict(
        self,
        quantity: _options.Quantity | None = None,
        *,
        newdata: Table | Columns | None = None,
        **options: Unpack[_options.Predict],
    ) -> Any:
        return self._call("predict", quantity=quantity, newdata=newdata, **options)["table"]

    @documented("predict")
    def plot(
        self,
        quantity: _options.Quantity | None = None,
        *,
        newdata: Table | Columns | None = None,
        **options: Unpack[_options.Predict],
    ) -> Figure:
        """This draws what `predict` gives, as curves with their intervals; by default over all follow-up."""
        if quantity not in TIMELESS:
            # Hazards change fastest at first.
            options.setdefault("times", self._last_time * np.linspace(0.05, 1, 100) ** 2)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(options.setdefault("plot", Path(folder, "plot.svg")))
            table: Any = self.predict(quantity, newdata=newdata, **options)
            name = str(table["quantity"][0])
            return Figure(name, path.read_text(encoding="utf-8"), name.replace("-", " "))

    @documented("scenario")
    def scenario(self, scenarios: Keys | Location, **options: Unpack[_options.Scenario]) -> F:
        return self._call("scenario", scenarios=scenarios, **options)["table"]

    @documented("standings")
    def standings(self, **options: Unpack[_options.Standings]) -> F:
        return self._call("standings", **options)["table"]

    @documented("standings")
    def funnel(self, **options: Unpack[_options.Standings]) -> Figures:
        """This gives the pictures, and `standings` the table."""
        return Figures.of(self._call("standings", **options))

    @documented("probabilities")
    def probabilities(self, **options: Unpack[_options.Probabilities]) -> F:
        return self._call("probabilities", **options)["table"]

    @documented("assess")
    def assess(self, **options: Unpack[_options.Assess]) -> Result[F]:
        return Result.of(self._call("assess", **options))

    @documented("figures")
    def figures(self, **options: Unpack[_options.Figures]) -> Figures:
        return Figures.of(self._call("figures", **options))

    @documented("report")
    def report(self, **options: Unpack[_options.Report]) -> Result[F]:
        return Result.of(self._call("report", **options))

    def save(self, folder: Location) -> None:
        """Stores the fit without its patients, for `graunt.open`, R or the command."""
        self._call("save", out=folder)

    def draws(self) -> F:
        """A column for each parameter, one chain after another."""
        return self._call("draws")["draws"]

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The draws as ArviZ's data, with the sampler's statistics and each person's likelihood.

        Draws are thinned where there would be over 50 million log-likelihoods.
        """
        keywords = {"fit": self, "quiet": self._quiet, "log_likelihood": log_likelihood}
        return to_arviz(call("draws", keywords).result)

    def __repr__(self) -> str:
        record, model = self.record, self._model
        terms = model["formula"] or "the default terms"
        head = f"{model['baseline']} model of {terms}, by {record['method']}"
        size = f"{record['patients']:,} patients, {record['events']:,} events"
        table = self.summary if self.effects is None else self.effects
        doubts = [f"Warning: {own.message}" for own in self.diagnostics if own.severity != "notice"]
        return "\n".join([head, size, str(table), f"Verdict: {self.verdict}", *doubts])
