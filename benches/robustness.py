"""How many default fits converge, at what cost, and whether they agree with far longer runs."""

import csv
import itertools
import json
import math
import re
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import harness
import registries

CURES = {"no-cure": "", "cure": 'cure = "1"', "cure-by-arm": 'cure = "arm"'}
SIZES = [200, 1000, 3000, 10_000]
SURVIVALS = [0.05, 0.3, 0.6, 0.9, 0.97, 0.99]
REGISTRY_MODELS = {
    "flexible": 'formula = "tv(age) + s(age) + sex + period"',
    "leroux": "formula = \"age + sex + leroux(area, graph = 'map.csv')\"",
}
DATA = """[data]
file = "{}.csv"
time = {{ column = "years", unit = "years" }}
event = {{ column = "dead", values = [1] }}
age = {{ column = "age", unit = "years" }}
"""
BACKGROUND = '[background]\nlife_table = "life.csv"\n'
EXTERNAL = """[[external]]
name = "registry"
kind = "conditional-survival"
for = {{ arm = "{}" }}
rows = [{}]
"""
LONG_MULTIPLE = 20
LEVELS = {"q2.5": 0.025, "q97.5": 0.975}


@dataclass(frozen=True)
class Trial:
    """A trial's file and columns, and counts (start, stop, n, r) for its control arm."""

    path: Path
    time: str
    units_a_year: float
    event: str
    arm: str
    control: str
    # For a file without ages.
    usual_age: int
    counts: list[tuple[int, ...]]

    def write(self, path: Path) -> None:
        def patient(row: dict[str, str]) -> tuple[object, ...]:
            years = float(row[self.time]) / self.units_a_year
            return years, row[self.event], row[self.arm], row.get("age", self.usual_age)

        registries.write_csv(path, "years dead arm age", list(map(patient, read_csv(self.path))))

    def evidence(self) -> str:
        row = "{{ start = {}, stop = {}, n = {}, r = {} }}"
        return EXTERNAL.format(self.control, ", ".join(row.format(*c) for c in self.counts))


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def trials(data: Path) -> dict[str, Trial]:
    """The cetuximab trial has its matched SEER counts. The other two have made-up ones."""
    seer = read_csv(data / "cetuximab/cetux_seer.csv")
    counts = [tuple(int(row[key]) for key in ["start", "stop", "n", "r"]) for row in seer]
    breast: list[tuple[int, ...]] = [(8, 12, 300, 240), (12, 16, 200, 164), (16, 20, 100, 80)]
    colon: list[tuple[int, ...]] = [(10, 15, 300, 225), (15, 20, 200, 140), (20, 25, 100, 62)]
    example = harness.ROOT / "examples/trial/colon.csv"
    return {
        "cetuximab": Trial(
            data / "cetuximab/cetux.csv", "years", 1, "d", "treat", "Control", 57, counts
        ),
        "gbcs": Trial(data / "gbcs/bc.csv", "recyrs", 1, "censrec", "group", "Good", 53, breast),
        "colon": Trial(example, "days", 365.25, "dead", "arm", "observation", 60, colon),
    }


def models(data: Path, folder: Path, seed: int) -> Iterator[tuple[str, str]]:
    """Writes the data, and gives each case's name and model file."""
    registries.write_life_table(folder / "life.csv")
    registries.write_map(folder / "map.csv")
    for name, trial in trials(data).items():
        trial.write(folder / f"{name}.csv")
        backgrounds = {"all-cause": "", "excess": BACKGROUND}
        sources = {"alone": "", "external": trial.evidence()}
        for case in itertools.product(harness.BASELINES, CURES, backgrounds, sources):
            baseline, cure, background, source = case
            model = f'[model]\nbaseline = "{baseline}"\nformula = "arm"\n{CURES[cure]}\n'
            text = DATA.format(name) + backgrounds[background] + model + sources[source]
            yield "_".join([name, *case]), text
    for patients, survival in itertools.product(SIZES, SURVIVALS):
        site = f"registry_{patients}_{survival}"
        registries.Site(patients, survival).write(folder / f"{site}.csv", seed)
        for name, model in REGISTRY_MODELS.items():
            yield f"{site}_{name}", f"{DATA.format(site)}{BACKGROUND}[model]\n{model}\n"


@dataclass
class Outcome:
    name: str
    error: str = ""
    converged: bool = False
    extended: bool = False
    # Every gradient of the fit, over its smallest effective size, bulk or tail.
    cost: float = math.nan
    warnings: list[str] = field(default_factory=list)
    # Differences from a long run, in Monte Carlo errors.
    mean_errors: list[float] = field(default_factory=list)
    limit_errors: list[float] = field(default_factory=list)


def fit(graunt: Path, model: Path, out: Path, *arguments: object) -> str:
    """Returns the error, if there is one."""
    words = [graunt, "fit", model, "--out", out, "--threads", 1, *arguments]
    finished = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    return f"exit {finished.returncode}: {finished.stderr[-300:]}" if finished.returncode else ""


def compare(outcome: Outcome, short: Path, long: Path) -> None:
    """A limit is judged by the share of the long run's draws that lie below it."""
    summaries, draws = harness.read_summary(long), read_csv(long / "draws.csv")
    for name, own in harness.read_summary(short).items():
        other = summaries[name]
        error = math.hypot(float(own["mcse"]), float(other["mcse"]))
        outcome.mean_errors.append((float(own["mean"]) - float(other["mean"])) / error)
        values = [float(draw[name]) for draw in draws]
        inverse_size = 1 / float(own["ess_tail"]) + 1 / float(other["ess_tail"])
        for column, level in LEVELS.items():
            limit = float(own[column])
            share = sum(value < limit for value in values) / len(values)
            error = math.sqrt(level * (1 - level) * inverse_size)
            outcome.limit_errors.append((share - level) / error)


def try_case(graunt: Path, model: Path, seed: int, against_long: bool) -> Outcome:
    outcome = Outcome(model.stem)
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short"), Path(scratch, "long")
        outcome.error = fit(graunt, model, short, "--seed", seed)
        if outcome.error:
            return outcome
        record = json.loads((short / "fit.json").read_text())
        codes = [diagnostic["code"] for diagnostic in record.get("diagnostics", [])]
        outcome.converged, outcome.warnings = record["converged"], record["warnings"]
        outcome.extended = "sampling-extended" in codes
        summary = harness.read_summary(short)
        size = min(harness.smallest(summary, column) for column in ["ess_bulk", "ess_tail"])
        outcome.cost = record["gradients"] / size
        if against_long and outcome.converged:
            draws = LONG_MULTIPLE * record["draws"]
            outcome.error = fit(graunt, model, long, "--seed", seed + 1, "--draws", draws)
            if not outcome.error:
                compare(outcome, short, long)
    return outcome


def print_convergence(outcomes: list[Outcome]) -> None:
    groups = {
        "Trials without cure": "_no-cure_",
        "Trials with cure": "_cure[_-]",
        "Registries": "^registry",
        "All": "",
    }
    rows = []
    for group, pattern in groups.items():
        members = [outcome for outcome in outcomes if re.search(pattern, outcome.name)]
        costs = [outcome.cost for outcome in members if not outcome.error] or [math.nan]
        counts = [
            sum(outcome.converged for outcome in members),
            sum(outcome.extended for outcome in members),
            sum(bool(outcome.error) for outcome in members),
        ]
        rows.append([group, len(members), *counts, statistics.median(costs), max(costs)])
    header = ["models", "fits", "converged", "extended", "errors", "median cost", "worst cost"]
    harness.print_table(header, [row for row in rows if row[1]])
    print("\nA cost is gradients per effective draw.")
    for outcome in outcomes:
        if outcome.error or not outcome.converged:
            print(f"\n{outcome.name}", *outcome.warnings or [outcome.error], sep="\n  ")


def print_agreement(outcomes: list[Outcome]) -> None:
    compared = [outcome for outcome in outcomes if outcome.mean_errors]
    if not compared:
        return
    rows = []
    for label, errors in [
        ("Means", [error for outcome in compared for error in outcome.mean_errors]),
        ("95% limits", [error for outcome in compared for error in outcome.limit_errors]),
    ]:
        sizes = [abs(error) for error in errors]
        spread = math.sqrt(statistics.fmean(size**2 for size in sizes))
        rows.append([label, len(sizes), spread, sum(size > 4 for size in sizes), max(sizes)])
    print(f"\n{len(compared)} fits against runs {LONG_MULTIPLE} times as long, in errors:\n")
    harness.print_table(["", "compared", "root mean square", "beyond 4", "largest"], rows)


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--data", type=Path, default=harness.ROOT / "../shared/data", help="trials")
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    parser.add_argument("--every", type=int, default=1, help="run one case in so many")
    parser.add_argument("--long", type=int, default=13, help="run one in so many long; 0 for none")
    parser.add_argument("--seed", type=int, default=1, help="of the registries and the fits")
    parser.add_argument("--each", action="store_true", help="print every case as it ends")
    given = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        every = models(given.data, folder, given.seed)
        cases = [case for case in every if re.search(given.only, case[0])][:: given.every]

        def attempt(index: int) -> Outcome:
            name, text = cases[index]
            model = folder / f"{name}.toml"
            model.write_text(text)
            against_long = given.long > 0 and index % given.long == 0
            outcome = try_case(given.graunt, model, given.seed, against_long)
            if given.each:
                largest = max(map(abs, outcome.mean_errors + outcome.limit_errors), default=0)
                facts = f"converged={outcome.converged} extended={outcome.extended}"
                print(f"{name} cost={outcome.cost:.0f} {facts} error={largest:.1f}", flush=True)
            return outcome

        with ThreadPoolExecutor(given.cores) as pool:
            outcomes = list(pool.map(attempt, range(len(cases))))
    print_convergence(outcomes)
    print_agreement(outcomes)


if __name__ == "__main__":
    main()
