"""The time of each prediction and report, as a share of its fit's."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import harness
from harness import Graunt

Row = tuple[str, str, float, float, str]


def predictions(graunt: Graunt, name: str, model: Path, end: int, *keys: str) -> Iterator[Row]:
    fit = model.parent / "fit"
    fitted = graunt.run("fit", model, "--out", fit, "--seed", 1, *keys).seconds
    yield name, "fit", fitted, 1.0, ""
    times = ",".join(str(end * step / 100) for step in range(1, 101))
    queries: dict[str, tuple[object, ...]] = {
        "net-survival at 100 times": ("net-survival", "--times", times),
        **{each: (each, "--times", end) for each in ("deaths", "years-lost", "restricted-mean")},
        "median": ("median",),
    }
    for label, query in queries.items():
        seconds = graunt.run("predict", fit, *query, "--csv").seconds
        yield name, label, seconds, seconds / fitted, "<= 0.5"


def add_covariates(cohort: Path, count: int) -> list[str]:
    """Adds columns of noise, which cost a prediction as much as real ones."""
    header, *lines = cohort.read_text().splitlines()
    names = [f"x{number}" for number in range(count)]
    noise = np.random.default_rng(1).normal(size=(len(lines), count)).round(3)
    rows = (",".join([line, *map(str, row)]) for line, row in zip(lines, noise, strict=True))
    cohort.write_text("\n".join([",".join([header, *names]), *rows]))
    return names


def reports(graunt: Graunt, folder: Path) -> Iterator[Row]:
    model, fit = graunt.simulate(folder, 600), folder / "fit"
    for baseline in harness.BASELINES:
        keys = ("--with", f"model.baseline={baseline}", "--with", "model.formula=age + sex + stage")
        fitted = graunt.run("fit", model, "--out", fit, "--seed", 1, *keys).seconds
        seconds = graunt.run("report", fit).seconds
        yield f"600 patients, {baseline}", "report", seconds, seconds / fitted, "<= 2, or 2 s"


def main() -> None:
    parser = harness.options(__doc__, cores=1)
    parser.add_argument("--patients", type=int, default=100_000, help="in the large cohort")
    options = parser.parse_args()
    harness.pin(options.cores)
    graunt = Graunt(options.graunt, options.cores)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        graunt.run("example", "registry", "--out", folder / "example")
        rows = list(predictions(graunt, "README's example", folder / "example/model.toml", 10))
        model = graunt.simulate(folder / "large", options.patients, "--hospitals", 100)
        terms = ["tv(age) + sex + factor(dep) + stage + (1 | hospital)"]
        terms += add_covariates(model.with_name("cohort.csv"), 6)
        formula = f"model.formula={' + '.join(terms)}"
        rows += predictions(graunt, f"{options.patients:,} patients", model, 5, "--with", formula)
        rows += reports(graunt, folder / "small")
    harness.print_table(["Model", "Task", "Seconds", "Over the fit", "Target"], rows)


if __name__ == "__main__":
    main()
