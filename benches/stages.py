"""Registries by sex and stage, whose true excess hazards lie in none of graunt's families."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

# Net survival at t years, for z = (age - 70) / 10, men as 1, and stages 0 to 2.
Truth = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
STAGES = np.array(["local", "regional", "spread"])


def kidney(t: np.ndarray, z: np.ndarray, male: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """Late relapses of local disease, and quick deaths once it has spread."""
    fatal = expit(np.array([-1.8, -0.1, 2.6])[stage] + 0.2 * z + 0.15 * male)
    median = np.array([6.0, 2.5, 0.7])[stage] * np.exp(-0.15 * z)
    surgery = expit(-4.2 + 0.6 * z + 0.6 * stage) * -np.expm1(-t / 0.06)
    return (1 - surgery) * (
        1 - fatal * stats.fisk.cdf(t, np.array([1.8, 1.4, 1.1])[stage], 0, median)
    )


def myeloma(t: np.ndarray, z: np.ndarray, male: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """Nobody is cured: the hazard falls for a year, and then rises slowly."""
    early = np.exp(-2.6 + 0.6 * z + 0.6 * stage) * -np.expm1(-np.sqrt(t / 0.3))
    return np.exp(-early - (t / 9) ** 1.3 * np.exp(0.25 * z + 0.35 * stage + 0.1 * male))


def bladder(t: np.ndarray, z: np.ndarray, male: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """Women do worse at first and better later, so the sexes' hazards cross."""
    fatal = expit(np.array([-1.5, 0.3, 2.0])[stage] + 0.3 * z + 0.25 * male)
    median = np.array([3.0, 1.3, 0.6])[stage] * np.exp(0.45 * male - 0.1 * z)
    return 1 - fatal * stats.lognorm.cdf(t, 1.1, 0, median)


SITES: dict[str, Truth] = {"kidney": kidney, "myeloma": myeloma, "bladder": bladder}


def rate(age: np.ndarray, male: np.ndarray) -> np.ndarray:
    return np.exp(-10.5 + 0.094 * np.floor(np.minimum(age, 109)) + 0.4 * male)


def people(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The old are diagnosed later."""
    age = stats.truncnorm.rvs(-3.2, 1.9, 68, 12, size=count, random_state=rng)
    lateness = rng.logistic(size=count) + 0.015 * (age - 70)
    stage = np.digitize(lateness, [-0.2, 1.2])
    return pd.DataFrame({"age": age.round(3), "male": rng.binomial(1, 0.55, count), "stage": stage})


def survival(truth: Truth, frame: pd.DataFrame, time: np.ndarray) -> np.ndarray:
    return truth(
        time, (frame.age.to_numpy() - 70) / 10, frame.male.to_numpy(), frame.stage.to_numpy()
    )


def write(truth: Truth, patients: int, seed: int, folder: Path) -> None:
    """The life table, and patients who are followed for 3 to 15 years."""
    rng = np.random.default_rng(seed)
    frame = people(patients, rng)
    chance, low, high = rng.random(patients), np.full(patients, -12.0), np.full(patients, 4.0)
    for _ in range(32):
        middle = (low + high) / 2
        alive = survival(truth, frame, np.exp(middle)) > chance
        low, high = np.where(alive, middle, low), np.where(alive, high, middle)
    death, left, now = np.exp(high), rng.exponential(size=patients), frame.age.to_numpy()
    for _ in range(17):
        hazard, step = rate(now, frame.male.to_numpy()), np.floor(now) + 1 - now
        other = np.where(
            (left >= 0) & (left < hazard * step), now - frame.age + left / hazard, np.inf
        )
        death, left, now = np.minimum(death, other), left - hazard * step, np.floor(now) + 1
    end = rng.uniform(3, 15, patients)
    rows = {
        "age": frame.age,
        "sex": np.where(frame.male, "male", "female"),
        "stage": STAGES[frame.stage],
        "days": np.maximum(np.minimum(death, end) * 365.25, 0.01).round(2),
        "dead": (death < end).astype(int),
    }
    pd.DataFrame(rows).to_csv(folder / "cohort.csv", index=False)
    age, male = np.tile(np.arange(110), 2), np.repeat([0, 1], 110)
    table = {"age": age, "sex": np.where(male, "male", "female"), "rate": rate(age, male)}
    pd.DataFrame(table).to_csv(folder / "life.csv", index=False)
