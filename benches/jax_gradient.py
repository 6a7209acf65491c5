"""Times JAX's jit(value_and_grad) of the hospital model in several forms."""

import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from excess_hazard import Coefficients, Group, Rows, log_likelihood, split, whole

KNOTS = np.array([0, 0.28, 1.08, 2.4, 8])
BLOCK_ROWS = 4096
# The layout and the point of the floor in src/bin/floor.
POINT = np.concatenate([-1 - 0.6 * np.arange(5), 0.2 * np.sin(np.arange(5, 86))])


@dataclass(frozen=True)
class Timing:
    form: str
    nanoseconds_per_row: float
    value_and_gradient: np.ndarray


def read(cohort: Path) -> Rows:
    """Merges the categories into two look-ups, because XLA's scatter is slow."""
    table = pd.read_csv(cohort, dtype={"area": "category", "hospital": "category"})
    age = (table.age.to_numpy() - 70) / 10
    area, hospital = (
        table[name].map(lambda label: int(label[1:]) - 1).to_numpy(int)
        for name in ("area", "hospital")
    )
    levels = (2 * (table.dep.to_numpy() - 1) + table.stage4.to_numpy(), 36 * area + hospital)
    return Rows(
        table.years.to_numpy(),
        table.dead.to_numpy(float),
        table.rate.to_numpy(),
        age,
        tuple((abs(age - knot) ** 3 - abs(knot) ** 3) / 100 for knot in (-2.7, 0.1)),
        tuple(level.astype(np.int32) for level in levels),
    )


def unpack(point: Array) -> Coefficients:
    baseline, age_slope, bends, stage, dep, area, hospital = jnp.split(
        point, [5, 10, 12, 13, 18, 50]
    )
    tables = (dep[:, None] + stage * np.arange(2), area[:, None] + hospital)
    return Coefficients(baseline, age_slope, bends, tuple(table.ravel() for table in tables))


def in_blocks(rows: Rows) -> Rows:
    """Pads with rows that are censored at time 0, which add nothing."""
    padding = -len(rows.years) % BLOCK_ROWS
    padded = jax.tree.map(lambda column: np.pad(column, (0, padding)), rows)
    padded.rate[len(rows.years) :] = 1
    return jax.tree.map(lambda column: column.reshape(-1, BLOCK_ROWS), padded)


def compile_form(groups: list[Group], blocked: bool) -> Callable[[], tuple[Array, Array]]:
    def direct(point: Array, data: list[Rows]) -> Array:
        parts = (group._replace(rows=rows) for group, rows in zip(groups, data, strict=True))
        coefficients = unpack(point)
        return sum((log_likelihood(coefficients, part, KNOTS) for part in parts), jnp.zeros(()))

    def scanned(point: Array, data: list[Rows]) -> tuple[Array, Array]:
        """Differentiates one cache-sized block at a time."""
        coefficients, pull_back = jax.vjp(unpack, point)
        sums = (jnp.zeros(()), jax.tree.map(jnp.zeros_like, coefficients))
        for group, blocks in zip(groups, data, strict=True):

            def add(sums: tuple, rows: Rows, group: Group = group) -> tuple[tuple, None]:
                part = jax.value_and_grad(log_likelihood)(
                    coefficients, group._replace(rows=rows), KNOTS
                )
                return jax.tree.map(jnp.add, sums, part), None

            sums, _ = jax.lax.scan(add, sums, blocks)
        return sums[0], pull_back(sums[1])[0]

    data = jax.device_put([in_blocks(group.rows) if blocked else group.rows for group in groups])
    point = jnp.asarray(POINT)
    function = jax.jit(scanned if blocked else jax.value_and_grad(direct))
    return lambda: jax.block_until_ready(function(point, data))


def median_seconds(evaluate: Callable[[], object]) -> float:
    """The first call, which may compile, is not counted."""
    evaluate()
    seconds: list[float] = []
    while len(seconds) < 5 or sum(seconds) < 0.5:
        start = time.perf_counter()
        evaluate()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def time_forms(cohort: Path) -> list[Timing]:
    """The fastest form comes first."""
    rows = read(cohort)
    count = len(rows.years)
    timings = []
    for name, grouping in (("file order", whole), ("sorted", split)):
        for blocked in (False, True) if count > 2 * BLOCK_ROWS else (False,):
            evaluate = compile_form(grouping(rows, KNOTS), blocked)
            result = np.append(*evaluate())
            form = f"{name}, in blocks" if blocked else name
            timings.append(Timing(form, 1e9 * median_seconds(evaluate) / count, result))
    return sorted(timings, key=lambda timing: timing.nanoseconds_per_row)


if __name__ == "__main__":
    for timing in time_forms(Path(sys.argv[1])):
        print(timing.form, timing.nanoseconds_per_row, sep="\t")
