"""Whether the drafted model's intervals cover the truth in realistic cancers, and what it costs."""

import contextlib
import functools
import importlib
import json
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import harness
import stages

sys.dont_write_bytecode = True
sys.path.append(str(harness.ROOT.parent / "shared/reference"))
shapes = importlib.import_module("shapes")

TIMES = [0.08, 0.25, 1, 5, 10]
AGES = [(0, 55), (55, 80), (80, 200)]
BY_AGE = "cut(age, breaks = [55, 80])"
RIGID = ["model.knots=3", "model.formula=s(age)"]
FLEXIBLE = ["model.knots=[0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3, 5, 8]"]
BY_STAGE = ["model.formula=tv(te(age)) + tv(sex) + tv(stage) + tv(age:stage) + tv(sex:stage)"]


@functools.cache
def truths(site: str) -> dict[str | None, np.ndarray]:
    """The population's net survival by group and time, for each way of dividing it."""
    if site in shapes.SITES:
        of_ages = [
            [shapes.net_survival(shapes.SITES[site], time, *ages) for time in TIMES]
            for ages in [(0, 200), *AGES]
        ]
        return {None: np.array(of_ages[:1]), BY_AGE: np.array(of_ages[1:])}
    frame = stages.people(4_000_000, np.random.default_rng(0))
    alive = np.array([stages.survival(stages.SITES[site], frame, np.array(t)) for t in TIMES])
    divisions = {
        None: np.zeros(len(frame)),
        BY_AGE: np.digitize(frame.age, [55, 80]),
        "sex": frame.male.to_numpy(),
        "stage": frame.stage.to_numpy(),
    }
    return {
        by: np.array([alive[:, codes == code].mean(axis=1) for code in np.unique(codes)])
        for by, codes in divisions.items()
    }


@dataclass(frozen=True)
class Registry:
    graunt: harness.Graunt
    site: str
    folder: Path

    def draft(self, patients: int, seed: int) -> None:
        (self.folder / "model.toml").unlink(missing_ok=True)
        with contextlib.chdir(self.folder):
            if self.site in shapes.SITES:
                shapes.write(shapes.SITES[self.site], patients, seed)
            else:
                stages.write(stages.SITES[self.site], patients, seed, self.folder)
            table = ["--life-table", "life.csv"]
            self.graunt.run(
                "init", "cohort.csv", "--event", "dead=1", *table, "--out", "model.toml"
            )

    def fit(self, overrides: list[str]) -> tuple[float, dict[str, object]]:
        """The whole command's seconds, and the fit's record."""
        changes = [word for override in overrides for word in ("--with", override)]
        model, out = self.folder / "model.toml", self.folder / "fit"
        seconds = self.graunt.run("fit", model, "--out", out, *changes).seconds
        return seconds, json.loads((out / "fit.json").read_text())

    def errors(self, has_stage: bool) -> np.ndarray:
        """For each interval of the last fit: its error, its sd, and whether it covers."""
        found = []
        for by, truth in truths(self.site).items():
            if by == "stage" and not has_stage:
                continue
            times = ["--times", ",".join(map(str, TIMES)), *(["--by", by] if by else [])]
            rows = self.graunt.run("predict", self.folder / "fit", "net-survival", *times, "--csv")
            for row, true in zip(rows.table(), truth.flat, strict=True):
                covers = float(row["lower"]) <= true <= float(row["upper"])
                found.append([float(row["mean"]) - true, float(row["sd"]), covers])
        return np.array(found)


def coverage(
    registries: list[Registry], patients: int, seeds: int, model: list[str]
) -> list[object]:
    errors, sound = [], 0
    for number, registry in enumerate(registries):
        for seed in range(seeds):
            registry.draft(patients, 1000 + len(registries) * seed + number)
            sound += registry.fit(model)[1]["verdict"] == "sound"
            errors.append(registry.errors(any("stage" in change for change in model)))
    error, sd, covers = np.moveaxis(np.array(errors), 2, 0)
    far = ((abs(error) > 4 * sd) & (abs(error) > 0.001)).any(axis=1)
    by_site = covers.reshape(len(registries), -1).mean(axis=1)
    root = float(np.sqrt((error**2).mean()))
    return [patients, len(errors), sound, covers.mean(), by_site.min(), int(far.sum()), root]


def cost(registries: list[Registry], patients: int) -> list[list[object]]:
    rows: list[list[object]] = []
    for registry in registries:
        registry.draft(patients, 7)
        fits = [registry.fit(model) for model in (RIGID, [], FLEXIBLE)]
        rigid, default, flexible = (seconds for seconds, _ in fits)
        converged = all(record["converged"] for _, record in fits)
        rows.append([patients, registry.site, rigid, default / rigid, flexible / rigid, converged])
    return rows


def main() -> None:
    parser = harness.options(__doc__, cores=1)
    parser.add_argument("what", choices=["coverage", "others", "stages", "cost"])
    parser.add_argument("--patients", type=int, nargs="+", default=[500, 2000, 20_000, 200_000])
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[40, 20, 8, 3], help="for each size"
    )
    parser.add_argument("--with", dest="changes", action="append", default=[], help="as in graunt")
    options = parser.parse_args()
    harness.pin(options.cores)
    graunt = harness.Graunt(options.graunt.resolve(), options.cores)
    with tempfile.TemporaryDirectory() as folder:
        sites = stages.SITES if options.what in ("others", "stages") else shapes.SITES
        registries = [Registry(graunt, site, Path(folder)) for site in sites]
        if options.what == "cost":
            rows = [row for size in options.patients for row in cost(registries, size)]
            means = [
                statistics.geometric_mean(np.array(rows)[:, at].astype(float)) for at in (3, 4)
            ]
            header = ["patients", "site", "rigid: seconds", "default", "ten knots", "converged"]
            harness.print_table(header, [*rows, ["", "geometric mean", "", *means, ""]])
        else:
            model = (BY_STAGE if options.what == "stages" else []) + options.changes
            sizes = zip(options.patients, options.seeds, strict=False)
            header = ["patients", "fits", "sound", "covered", "worst site", "fits far out", "rmse"]
            harness.print_table(header, [coverage(registries, *size, model) for size in sizes])


if __name__ == "__main__":
    main()
