"""The engine against Stan on posteriordb's posteriors and on larger ones, and on three gradients."""

import json
import statistics
import tempfile
import time
import timeit
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import arviz
import numpy as np
import pandas as pd
import stanli

from harness import ROOT, options, pin, print_table, run
from larger import write_folders

CHAINS = 4
# Stan's warm-up has too few draws to estimate a dense metric of more unknowns than this.
LARGEST_DENSE = 200
PROGRAMS = Path(__file__).with_name("stan")


def least_ess(series: Iterable[Any]) -> float:
    """Of the series that are not constant."""
    chains = [np.reshape(np.asarray(draws), (CHAINS, -1)) for draws in series if np.ptp(draws) > 0]
    return min(float(arviz.ess(own, method=kind)) for own in chains for kind in ("bulk", "tail"))


def numbers(*command: object) -> list[float]:
    return [float(word) for word in run(*command).output.split()]


def graunt(binary: Path, folder: Path, seed: int) -> tuple[pd.DataFrame, float, float]:
    """The draws, their seconds and their gradients."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        _, seconds, gradients, converged = numbers(binary, "sample", folder, seed, file.name)
        draws = pd.read_csv(file.name).iloc[:, 3:]
    if not converged:
        print(f"{folder.name}, seed {seed}: graunt says that it has not converged")
    return draws, seconds, gradients


def compare(binary: Path, folder: Path, seed: int, cores: int) -> list[float]:
    """Unknowns, graunt's gradients per effective draw, and effective draws per second: graunt's, and
    Stan's under each metric. They are of the parameters that both programs name."""
    draws, seconds, gradients = graunt(binary, folder, seed)
    data = json.loads((folder / "data.json").read_text())
    model = stanli.Model(stan_file=str(PROGRAMS / f"{folder.name}.stan"), data=data, fast_math=True)
    names = draws.columns.intersection(model.constrained_names)
    rates = [0.0, 0.0]
    for at, metric in enumerate(
        ["diag_e", "dense_e"][: 1 + (model.n_unconstrained <= LARGEST_DENSE)]
    ):
        start = time.perf_counter()
        fit = model.sample(
            seed=seed, chains=CHAINS, parallel_chains=cores, metric=metric, refresh=0
        )
        elapsed = time.perf_counter() - start
        rates[at] = least_ess(fit.draws(name) for name in names) / elapsed
    ess = least_ess(draws[name] for name in names)
    return [model.n_unconstrained, gradients / ess, ess / seconds, *rates]


def posteriors(binary: Path, folders: list[Path], seeds: range, cores: int) -> None:
    rows: list[list[Any]] = []
    for folder in folders:
        runs = [compare(binary, folder, seed, cores) for seed in seeds]
        unknowns, cost, rate, diagonal, dense = map(statistics.median, zip(*runs, strict=True))
        metric, theirs = ("dense", dense) if dense > diagonal else ("diagonal", diagonal)
        name = folder.name.split("-")[-1]
        rows.append([name, int(unknowns), cost, rate, theirs, metric, rate / theirs])
    mean = statistics.geometric_mean(row[-1] for row in rows)
    header = ["posterior", "unknowns", "gradients/ESS", "ESS/s", "Stan's ESS/s", "metric", "ratio"]
    print_table(header, [*rows, ["geometric mean", *[""] * 5, mean]])


def gradients(binary: Path, points: int) -> None:
    x = np.arange(points) / 10
    data = {"N": points, "x": x, "y": np.sin(x)}
    model = stanli.Model(stan_file=str(PROGRAMS / "process.stan"), data=data, fast_math=True)
    position = np.full(3, -0.25)
    theirs = min(timeit.repeat(lambda: model.log_prob_grad(position), number=200, repeat=5)) / 200
    ours, *found = numbers(binary, "process", points)
    np.testing.assert_allclose(found, np.hstack(model.log_prob_grad(position)), rtol=1e-8)
    rows = [
        [f"Gaussian process of {points} points", 1e6 * ours, "Stan", 1e6 * theirs, ours / theirs]
    ]
    for shape in ((1000, 200, 50), (2000, 1000, 1)):
        ours, theirs = numbers(binary, "product", *shape)
        label = "product of {} by {} by {}".format(*shape)
        rows.append([label, 1e6 * ours, "faer alone", 1e6 * theirs, ours / theirs])
    print_table(["gradient", "µs", "peer", "its µs", "ratio"], rows)


def main() -> None:
    parser = options(__doc__, cores=2)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data/posteriordb")
    parser.add_argument("--only", default="", help="the posteriors whose names hold this")
    parser.add_argument("--seeds", type=int, default=3, help="of which the median counts")
    parser.add_argument("--data-seed", type=int, default=1, help="of the simulated data")
    arguments = parser.parse_args()
    pin(arguments.cores)
    binary = arguments.graunt.with_name("posteriordb")
    with tempfile.TemporaryDirectory() as parent:
        folders = sorted(file.parent for file in arguments.data.glob("*/data.json"))
        folders += write_folders(Path(parent), arguments.data_seed)
        folders = [folder for folder in folders if arguments.only in folder.name]
        if folders:
            posteriors(binary, folders, range(1, 1 + arguments.seeds), arguments.cores)
    gradients(binary, points=100)


if __name__ == "__main__":
    main()
