"""The data of six posteriors with hundreds of unknowns. All are simulated but the joint model's."""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness import run

Data = dict[str, Any]


def capture_recapture(rng: np.random.Generator) -> Data:
    captures = rng.binomial(6, 1 / (1 + np.exp(-rng.normal(-0.8, 0.9, 250))))
    seen = captures[captures > 0]
    return {"M": 400, "T": 6, "seen": len(seen), "y": np.pad(seen, (0, 400 - len(seen)))}


def horseshoe(rng: np.random.Generator) -> Data:
    patients, size = 200, 500
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    x = rng.normal(size=(patients, size)) @ np.linalg.cholesky(0.5**lags).T
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    log_rate = x[:, rng.choice(size, 5, replace=False)] @ [1.0, -0.8, 0.6, -0.5, 0.4] - 1.5
    death = rng.weibull(1.3, patients) * np.exp(-log_rate / 1.3)
    time = np.minimum(death, rng.uniform(1, 10, patients))
    data = {"N": patients, "K": size, "X": x, "time": time, "died": 1 * (time == death)}
    return data | {"tau0": 0.0125 / patients**0.5}


def joint(_: np.random.Generator) -> Data:
    """Bilirubin and survival in the Mayo Clinic's trial, from `pbcseq` in R's survival package."""
    visits = pd.read_csv(io.StringIO(run("Rscript", "-e", "write.csv(survival::pbcseq)").output))
    patients = visits.drop_duplicates("id")
    nodes, weights = np.polynomial.legendre.leggauss(15)
    covariates = [patients["trt"], patients["age"] / 10 - 5, patients["sex"] == "f"]
    return {
        "N": len(visits),
        "J": len(patients),
        "patient": visits["id"],
        "visit": visits["day"] / 365.25,
        "y": np.log(visits["bili"]),
        "followed": patients["futime"] / 365.25,
        "died": 1 * (patients["status"] == 2),
        "W": np.column_stack(covariates).astype(float),
        "nodes": 0.5 + 0.5 * nodes,
        "weights": 0.5 * weights,
    }


def latent_volatility(rng: np.random.Generator) -> Data:
    states = [0.0]
    for shock in rng.normal(0, 0.25, 499):
        states.append(0.95 * states[-1] + shock)
    return {"T": 500, "y": rng.normal(0, np.exp(0.5 * (np.array(states) - 1)))}


def local_level(rng: np.random.Generator) -> Data:
    return {"T": 400, "y": rng.poisson(np.exp(2 + np.cumsum(rng.normal(0, 0.06, 400))))}


def mixed_effects(rng: np.random.Generator) -> Data:
    effects = np.where(rng.random(400) < 0.35, rng.normal(-1.5, 0.6, 400), rng.normal(1.5, 1, 400))
    group = np.repeat(np.arange(400), 5)
    return {"N": 2000, "J": 400, "group": group + 1, "y": rng.normal(effects[group], 1)}


MAKERS: list[Callable[[np.random.Generator], Data]] = [
    capture_recapture,
    horseshoe,
    joint,
    latent_volatility,
    local_level,
    mixed_effects,
]


def write_folders(parent: Path, seed: int) -> list[Path]:
    """A folder for each posterior, with its `data.json`."""
    folders = [parent / make.__name__ for make in MAKERS]
    for folder, make in zip(folders, MAKERS, strict=True):
        folder.mkdir(exist_ok=True)
        data = make(np.random.default_rng(seed))
        plain = {name: np.asarray(value).tolist() for name, value in data.items()}
        (folder / "data.json").write_text(json.dumps(plain))
    return folders
