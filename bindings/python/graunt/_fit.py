"""A fitted model."""

import os
import tempfile
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ._call import Call, Held, call
from ._diagnostics import Diagnostic, GrauntError, warn
from ._frames import Frame, unchanging
from ._results import Figures, Result


class Fit(Held):
    """A fitted model. Every method also takes the options of the command of its name."""

    #: A row for each parameter, with the columns of `summary.csv`.
    summary: Frame
    #: Hazard ratios for a typical patient. A fit that was opened has none.
    effects: Frame | None
    #: Net survival at the `times` that `fit` was given.
    survival: Frame | None
    #: `sound`, `doubtful`, `not-converged` or `partial`.
    verdict: str
    #: What `fit.json` holds: sizes, criteria and the sampler's figures.
    record: dict[str, Any]
    diagnostics: list[Diagnostic]

    def __init__(self, made: Call, options: dict[str, Any]) -> None:
        fit = made.result["fit"]
        self._handle, self._as_polars, self._quiet = fit["native"], made.as_polars, made.quiet
        self._inputs = {name: unchanging(options.get(name)) for name in ("data", "life_table")}
        self.summary, self.record, self.verdict = fit["summary"], fit["record"], fit["verdict"]
        self.effects, self.survival = made.result.get("effects"), made.result.get("survival")
        self.diagnostics = [Diagnostic(**own) for own in self.record.pop("diagnostics")]
        self._model = fit["model"]

    def _call(self, task: str, **keywords: Any) -> dict[str, Any]:
        return call(task, {"fit": self, "quiet": self._quiet} | keywords).result

    def predict(self, quantity: str, **options: Any) -> Frame:
        """A quantity such as `net-survival`, averaged over patients. `each_draw` keeps draws."""
        return self._call("predict", quantity=quantity, **options)["table"]

    def scenario(self, scenarios: Any, **options: Any) -> Frame:
        """Deaths and years lost under the scenarios of a file or a mapping."""
        return self._call("scenario", scenarios=scenarios, **options)["table"]

    def standings(self, **options: Any) -> Frame:
        """Each area or hospital against the rest, as in a funnel plot."""
        return self._call("standings", **options)["table"]

    def probabilities(self, **options: Any) -> Frame:
        """The chance of each level, for patients whose level is missing."""
        return self._call("probabilities", **options)["table"]

    def assess(self, **options: Any) -> Result:
        """Residuals and tests of the model, with figures."""
        return Result.of(self._call("assess", **options))

    def figures(self, **options: Any) -> Figures:
        """Survival, hazards and effects, as pictures."""
        return Result.of(self._call("figures", **options)).figures

    def report(self, **options: Any) -> Result:
        """The data, the model, its checks and its results, as one page."""
        return Result.of(self._call("report", **options))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Stores the fit, for `graunt.open`, R or the command."""
        self._call("save", out=folder)

    def draws(self) -> Frame:
        """A column for each parameter, one chain after another."""
        return self._call("draws")["draws"]

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The draws as ArviZ's data, with each person's log-likelihood."""
        import arviz

        found = self._call("draws")
        draws, chains = found["draws"], found["chains"]
        posterior = {name: np.asarray(draws[name]).reshape(chains, -1) for name in draws.columns}
        if not log_likelihood:
            return arviz.from_dict(posterior=posterior)
        with tempfile.TemporaryDirectory() as folder:
            self._call("assess", pointwise=Path(folder, "pointwise.csv"), quiet=True)
            table = pd.read_csv(Path(folder, "pointwise.csv"), index_col="row")
        if (table.pop("frequency") != 1).any():
            warn(
                "ArviZ counts each row once, whatever its weight. Use `graunt.compare`.", "weights"
            )
        if table.shape[1] != len(draws):
            remedy = "Give `log_likelihood=False`, and use `graunt.compare`."
            raise GrauntError(f"The cohort is too large for every draw's likelihoods. {remedy}")
        return arviz.from_dict(
            posterior=posterior,
            log_likelihood={"patients": table.to_numpy().T.reshape(chains, -1, len(table))},
            coords={"row": table.index},
            dims={"patients": ["row"]},
        )

    def __repr__(self) -> str:
        record, model = self.record, self._model
        head = f"{model.get('baseline')} model of {model.get('formula')}, by {record['method']}"
        size = f"{record['patients']:,} patients, {record['events']:,} events"
        table = self.summary if self.effects is None else self.effects
        doubts = [f"Warning: {own.message}" for own in self.diagnostics if own.severity != "notice"]
        return "\n".join([head, size, str(table), f"Verdict: {self.verdict}", *doubts])

    def __reduce__(self) -> NoReturn:
        raise TypeError("a fit cannot be pickled or copied: use `save` and `graunt.open`")
