"""The thin-plate excess-hazard likelihood in JAX, in f64."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

jax.config.update("jax_enable_x64", True)


class Rows(NamedTuple):
    """Columns of NumPy or JAX values, with patients along the last axis."""

    years: Any
    dead: Any
    rate: Any
    age: Any
    columns: tuple[Any, ...]
    levels: tuple[Any, ...]


class Coefficients(NamedTuple):
    """The baseline and the age slope are values at the knots; `levels` are look-up tables."""

    baseline: Array
    age_slope: Array
    columns: Array
    levels: tuple[Array, ...]


class Group(NamedTuple):
    """Rows that reach at most `intervals` intervals, and whether any of them died."""

    rows: Rows
    intervals: int
    has_deaths: bool


def split(rows: Rows, knots: np.ndarray) -> list[Group]:
    """Groups rows so that none computes an interval or a logarithm that it does not need."""
    reached = np.maximum(np.searchsorted(knots[:-1], rows.years), 1)
    groups = []
    for intervals in range(1, len(knots)):
        for dead in (False, True):
            chosen = (reached == intervals) & (rows.dead == dead)
            if chosen.any():
                groups.append(Group(jax.tree.map(lambda c, k=chosen: c[k], rows), intervals, dead))
    return groups


def whole(rows: Rows, knots: np.ndarray) -> list[Group]:
    return [Group(rows, len(knots) - 1, True)]


def _exp_terms(z: Array) -> tuple[Array, Array, Array]:
    """e^z, g = (e^z - 1)/z and g', accurate through zero."""
    growth, small = jnp.exp(z), jnp.abs(z) < 0.01
    inverse = 1 / jnp.where(small, 1.0, z)
    series = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720)))
    second = jnp.where(small, series, ((growth - 1) * inverse - 1) * inverse)
    return growth, 1 + z * second, 1 + (z - 1) * second


@jax.custom_jvp
def _exp_and_mean(z: Array) -> tuple[Array, Array]:
    return _exp_terms(z)[:2]


@_exp_and_mean.defjvp
def _exp_and_mean_jvp(primals: tuple[Array], tangents: tuple[Array]) -> Any:
    growth, mean, slope = _exp_terms(*primals)
    return (growth, mean), (growth * tangents[0], slope * tangents[0])


def log_likelihood(coefficients: Coefficients, group: Group, knots: np.ndarray) -> Array:
    """Equation 8 of Quaresma 2019, for a log hazard that is linear between knots."""
    rows = group.rows
    log_hazard = coefficients.baseline[0] + coefficients.age_slope[0] * rows.age
    for index, column in enumerate(rows.columns):
        log_hazard += coefficients.columns[index] * column
    for table, level in zip(coefficients.levels, rows.levels, strict=True):
        log_hazard += table.at[level].get(mode="promise_in_bounds")

    widths = np.diff(knots)
    slopes = jnp.diff(coefficients.baseline) / widths
    age_slopes = jnp.diff(coefficients.age_slope) / widths
    hazard = jnp.exp(log_hazard)
    value = jnp.zeros_like(hazard)
    for k in range(group.intervals):
        exposure = jnp.clip(rows.years - knots[k], 0, widths[k])
        growth, mean = _exp_and_mean((slopes[k] + age_slopes[k] * rows.age) * exposure)
        value -= hazard * exposure * mean
        hazard *= growth
    if group.has_deaths:
        value += rows.dead * jnp.log(rows.rate + hazard)
    return value.sum()
