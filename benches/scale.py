"""Large registries: time and memory, each beside its target."""

import json
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import harness
from harness import Graunt

Row = tuple[str, object, str]
HOSPITALS = ("--preset", "hospitals")


def fit_rows(name: str, fit: Path, finished: harness.Finished, megabytes: str) -> Iterator[Row]:
    record = json.loads((fit / "fit.json").read_text())
    yield f"{name}: seconds", finished.seconds, ""
    yield f"{name}: peak MB", finished.peak_megabytes, megabytes
    yield f"{name}: converged", str(record["converged"]), ""
    summary = harness.read_summary(fit)
    size = min(harness.smallest(summary, column) for column in ("ess_bulk", "ess_tail"))
    yield f"{name}: smallest bulk or tail ESS", size, ">= 400"


def million(graunt: Graunt, folder: Path, shrink: int) -> Iterator[Row]:
    patients, fit = 1_000_000 // shrink, folder / "fit"
    model = graunt.simulate(folder, patients, *HOSPITALS)
    fitted = graunt.run("fit", model, "--out", fit, "--target-ess", 400, "--seed", 1)
    yield from fit_rows(f"{patients:,} patients", fit, fitted, "< 300")

    # In its own process: a child's peak memory starts from its parent's.
    script = Path(__file__).with_name("jax_gradient.py")
    lines = harness.run(sys.executable, script, folder / "cohort.csv").output.splitlines()
    forms = {
        form: float(cost) * patients / 1e6 for form, cost in (line.split("\t") for line in lines)
    }
    best = min(forms, key=forms.__getitem__)
    for form in dict.fromkeys(["file order", best]):
        yield f"1,000 JAX gradients ({form}): seconds", forms[form], ""
    yield "fit, in JAX gradients of the best form", 1000 * fitted.seconds / forms[best], "<= 275"

    times = ",".join(str(month / 12) for month in range(1, 61))
    predicted = graunt.run("predict", fit, "net-survival", "--times", times, "--csv")
    yield "net survival at 60 times / fit", predicted.seconds / fitted.seconds, "< 1"
    yield "net survival at 60 times: peak MB", predicted.peak_megabytes, ""
    one, two = (Graunt(graunt.binary, threads).nanoseconds_per_row(model) for threads in (1, 2))
    yield "gradient: 1 thread / 2 threads", one / two, ">= 1.7"


def ten_million(graunt: Graunt, folder: Path, shrink: int) -> Iterator[Row]:
    patients, fit = 10_000_000 // shrink, folder / "fit"
    small = graunt.simulate(folder / "small", patients // 10, *HOSPITALS)
    large = graunt.simulate(folder / "large", patients, *HOSPITALS)
    ratio = graunt.nanoseconds_per_row(large) / graunt.nanoseconds_per_row(small)
    yield f"ns per row: {patients:,} / {patients // 10:,} patients", ratio, "about 1"
    for name, model in (("hospital", large), ("flexible", graunt.flexible(folder, patients))):
        one, two = (Graunt(graunt.binary, threads).seconds_to_gradient(model) for threads in (1, 2))
        yield f"{name} model, file to first gradient: seconds", two, ""
        yield f"{name} model, file to first gradient: 1 thread / 2 threads", one / two, ">= 1.7"
    fitted = graunt.run("fit", large, "--out", fit, "--target-ess", 400, "--seed", 1)
    yield from fit_rows(f"{patients:,} patients", fit, fitted, "< 6,000")


def spatial(graunt: Graunt, folder: Path, shrink: int) -> Iterator[Row]:
    patients, many = 200_000 // shrink, max(3000 // shrink, 40)
    costs = []
    for areas in (many // 10, many):
        place = folder / str(areas)
        model = graunt.simulate(
            place, patients, "--areas", areas, "--area-sd", 0.2, "--spatial-share", 0.7
        )
        fitted = graunt.run("fit", model, "--out", place / "fit", "--seed", 1)
        yield from fit_rows(
            f"BYM2, {areas:,} areas, {patients:,} patients", place / "fit", fitted, ""
        )
        costs.append(fitted.seconds)
    yield "ten times the areas: time", costs[1] / costs[0], ""


def crossed(graunt: Graunt, folder: Path, shrink: int) -> Iterator[Row]:
    """Two terms that cross at random, with eight patients to a level."""
    many, costs, chance = max(5000 // shrink, 100), [], random.Random(1)
    for levels in (many // 10, many):
        place = folder / str(levels)
        model = graunt.simulate(place, 8 * levels, "--hospitals", levels, "--hospital-sd", 0.2)
        header, *lines = (place / "cohort.csv").read_text().splitlines()
        rows = (f"{line},P{chance.randrange(levels)}" for line in lines)
        (place / "cohort.csv").write_text("\n".join([f"{header},practice", *rows]))
        formula = "model.formula=age + sex + (1 | hospital) + (1 | practice)"
        fitted = graunt.run("fit", model, "--out", place / "fit", "--seed", 1, "--with", formula)
        yield from fit_rows(f"{levels:,} by {levels:,} levels", place / "fit", fitted, "")
        costs.append(fitted.seconds)
    yield "ten times the levels and patients: time", costs[1] / costs[0], "<= 20"


def scenarios(graunt: Graunt, folder: Path, shrink: int) -> Iterator[Row]:
    patients, example = 100_000 // shrink, harness.ROOT / "examples/routes"
    model = graunt.simulate(folder, patients, "--preset", "routes", "--early-emergency-effect", 0.6)
    model.write_text((example / "model.toml").read_text())
    fitted = graunt.run("fit", model, "--out", folder / "fit", "--seed", 1)
    ran = graunt.run("scenario", folder / "fit", example / "scenarios.toml", "--times", "1,3,5")
    yield from fit_rows(f"routes, {patients:,} patients", folder / "fit", fitted, "")
    yield "three scenarios / fit", ran.seconds / fitted.seconds, "< 1"


PARTS: dict[str, Callable[[Graunt, Path, int], Iterator[Row]]] = {
    "million": million,
    "ten-million": ten_million,
    "spatial": spatial,
    "crossed": crossed,
    "scenarios": scenarios,
}


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="to run")
    parser.add_argument("--shrink", type=int, default=1, help="divides every size, for a trial run")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = Graunt(settings.graunt, settings.cores)

    rows: list[Row] = []
    try:
        for part in settings.parts:
            with tempfile.TemporaryDirectory() as folder:
                for row in PARTS[part](graunt, Path(folder), settings.shrink):
                    print(*row[:2], sep=" = ", file=sys.stderr)
                    rows.append(row)
    finally:
        harness.print_table(["measure", "result", "target"], rows)


if __name__ == "__main__":
    main()
