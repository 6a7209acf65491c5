"""The engine against Stan on posteriordb's posteriors, and on a Gaussian process's gradient."""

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

CHAINS = 4
PROGRAMS = Path(__file__).with_name("stan")


def least_ess(series: Iterable[Any]) -> float:
    chains = [np.reshape(np.asarray(draws), (CHAINS, -1)) for draws in series]
    return min(float(arviz.ess(own, method=kind)) for own in chains for kind in ("bulk", "tail"))


def numbers(*command: object) -> list[float]:
    return [float(word) for word in run(*command).output.split()]


def graunt(binary: Path, folder: Path, names: list[str], seed: int) -> tuple[float, float, float]:
    """Effective draws per second, gradients per effective draw, and the seconds of recording."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        recording, seconds, gradients, converged = numbers(
            binary, "sample", folder, seed, file.name
        )
        draws = pd.read_csv(file.name)
    if not converged:
        print(f"{folder.name}, seed {seed}: graunt says that it has not converged")
    ess = least_ess(draws[name] for name in names)
    return ess / seconds, gradients / ess, recording


def stan(folder: Path, names: list[str], seed: int, metric: str, cores: int) -> float:
    """Effective draws per second."""
    data = json.loads((folder / "data.json").read_text())
    model = stanli.Model(stan_file=str(PROGRAMS / f"{folder.name}.stan"), data=data, fast_math=True)
    start = time.perf_counter()
    fit = model.sample(seed=seed, chains=CHAINS, parallel_chains=cores, metric=metric, refresh=0)
    seconds = time.perf_counter() - start
    dotted = (name.replace("[", ".").rstrip("]") for name in names)
    return least_ess(fit.draws(name) for name in dotted) / seconds


def posteriors(binary: Path, folders: list[Path], seeds: range, metric: str, cores: int) -> None:
    rows: list[list[Any]] = []
    for folder in folders:
        names = list(json.loads((folder / "reference.json").read_text())["parameters"])
        runs = [
            (*graunt(binary, folder, names, seed), stan(folder, names, seed, metric, cores))
            for seed in seeds
        ]
        rate, cost, recording, theirs = (statistics.median(own) for own in zip(*runs, strict=True))
        rows.append([folder.name, recording, cost, rate, theirs, rate / theirs])
    mean = statistics.geometric_mean(row[-1] for row in rows)
    header = ["posterior", "recording s", "gradients/ESS", "ESS/s", "Stan's ESS/s", "ratio"]
    print_table(header, [*rows, ["geometric mean", *[""] * 4, mean]])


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
    parser.add_argument("--metric", choices=["diag_e", "dense_e"], default="diag_e", help="Stan's")
    arguments = parser.parse_args()
    pin(arguments.cores)
    binary = arguments.graunt.with_name("posteriordb")
    folders = sorted(file.parent for file in arguments.data.glob("*/data.json"))
    folders = [folder for folder in folders if arguments.only in folder.name]
    if folders:
        seeds = range(1, 1 + arguments.seeds)
        posteriors(binary, folders, seeds, arguments.metric, arguments.cores)
    gradients(binary, points=100)


if __name__ == "__main__":
    main()
