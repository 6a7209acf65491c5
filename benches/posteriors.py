"""The posteriors that the peers sample, with graunt's priors, from the model file's own data."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from excess_hazard import Coefficients, Rows, log_likelihood, split, whole

DAYS_PER_YEAR = 365.25
# For each group of coefficients that shares a scale: its size, and the scale's half-normal sd.
Groups = dict[str, tuple[int, float]]


@dataclass(frozen=True)
class Posterior:
    log_density: Callable[[Any], Array]
    # A starting point for each seed, near a crude fit.
    start: Callable[[int], np.ndarray]
    # Every parameter, under graunt's name where graunt reports the same quantity.
    report: Callable[[Any], dict[str, Array]]
    # The data of thin_plate.stan, if that is the same posterior over the same point.
    stan: Callable[[], dict[str, Any]] | None = None


def load(path: Path, centred: bool) -> Posterior:
    model = tomllib.loads(path.read_text())
    table = pd.read_csv(path.parent / model["data"]["file"])
    if path.stem == "guyot":
        return guyot(model, table, path.parent)
    if path.stem == "hospitals":
        columns = {"stage4": (table.stage4, 2.5 / table.stage4.std())}
        factors = {
            "dep": (table.dep, 2.5),
            "area": (table.area, 1.0),
            "hospital": (table.hospital, 1.0),
        }
        return thin_plate(model, table, columns, factors, centred)
    add_follow_up(
        table,
        pd.read_csv(path.parent / model["background"]["life_table"]),
        model["data"]["max_follow_up"],
    )
    columns = {
        "sex[male]": (table.sex == "male", 5.0),
        "site[rectum]": (table.site == "rectum", 5.0),
    }
    return thin_plate(model, table, columns, {}, centred)


def add_follow_up(table: pd.DataFrame, life_table: pd.DataFrame, limit: float) -> None:
    """Gives the Slovene cohort the columns age, years, dead and rate."""
    days = np.minimum(table.time_days, limit * DAYS_PER_YEAR)
    table["age"], table["years"] = table.age_days / DAYS_PER_YEAR, days / DAYS_PER_YEAR
    table["dead"] = (table.stat == 1) & (table.time_days <= days)
    exits = pd.to_datetime(table.diag) + pd.to_timedelta(days, unit="D")
    years = np.unique(life_table.year)
    cells = [
        np.minimum((table.age + table.years).astype(int), life_table.age.max()),
        years[np.searchsorted(years, exits.dt.year, side="right") - 1],
        table.sex,
    ]
    rates = life_table.set_index(["age", "year", "sex"]).rate
    table["rate"] = rates.loc[pd.MultiIndex.from_arrays(cells)].to_numpy()


def directions(knots: np.ndarray, power: int) -> np.ndarray:
    """Columns along which a thin-plate spline's knot coefficients are independent a priori."""
    values, vectors = np.linalg.eigh(abs(knots[:, None] - knots) ** power)
    return vectors * np.sqrt(np.exp(np.log(abs(values)).mean()) / abs(values))


def jittered(point: np.ndarray, spread: float) -> Callable[[int], np.ndarray]:
    return lambda seed: point + np.random.default_rng(seed).uniform(-spread, spread, len(point))


def thin_plate(
    model: dict[str, Any],
    table: pd.DataFrame,
    columns: dict[str, tuple[pd.Series, float]],
    factors: dict[str, tuple[pd.Series, float]],
    centred: bool,
) -> Posterior:
    """tv(age) + s(age) + columns + factors, each of those given with the sd of its prior."""
    years, dead = table.years.to_numpy(), table.dead.to_numpy(float)
    interior = np.array(model["model"]["knots"])
    knots = np.concatenate([[0], interior, [years.max()]])

    def time_functions(time: np.ndarray) -> np.ndarray:
        bends = (abs(time[:, None] - interior) - interior) @ directions(interior, 1)
        return np.column_stack([time, bends]) / interior[0]

    basis = time_functions(knots) - time_functions(np.median(years[dead > 0], keepdims=True))
    age, age_knots = table.age.to_numpy(), np.array([43.0, 71.0])
    cubes = abs(age[:, None] - age_knots) ** 3 - abs(age.mean() - age_knots) ** 3
    smooth = cubes @ directions(age_knots, 3) / age.std() ** 3
    linear = [column.to_numpy(float) - column.mean() for column, _ in columns.values()]

    groups: Groups = {
        "baseline": (len(interior), 2.5),
        "tv(age)": (len(interior), 1.0),
        "s(age)": (2, 1.0),
    }
    codes = {name: pd.factorize(column, sort=True)[0] for name, (column, _) in factors.items()}
    groups |= {name: (codes[name].max() + (name != "dep"), sd) for name, (_, sd) in factors.items()}
    levels: tuple[np.ndarray, ...] = ()
    if factors:
        # One look-up for area and hospital together, because XLA's scatter is slow.
        levels = (codes["dep"], codes["area"] * groups["hospital"][0] + codes["hospital"])
    rows = Rows(
        years,
        dead,
        table.rate.to_numpy(),
        (age - age.mean()) / age.std(),
        (*smooth.T, *linear),
        levels,
    )
    parts = (split if len(years) > 5000 else whole)(rows, knots)

    free = {"level": 5.0, "slope": 5.0, "age level": 2.5, "age slope": 2.5}
    free |= {name: sd for name, (_, sd) in columns.items()}
    free_sds, free_means = np.array(list(free.values())), np.zeros(len(free))
    free_means[0] = np.log(dead.sum() / years.sum())
    sizes, scale_sds = (np.array(part) for part in zip(*groups.values(), strict=True))
    owner = np.repeat(np.arange(len(groups)), sizes)

    def unpack(point: Array) -> tuple[Array, Array, Array, dict[str, Array]]:
        """The free coefficients, the log scales, the sampled effects and the actual effects."""
        fixed, log_scales, raw = jnp.split(point, [len(free), len(free) + len(groups)])
        effects = raw if centred else raw * jnp.exp(log_scales)[owner]
        return (
            fixed,
            log_scales,
            raw,
            dict(zip(groups, jnp.split(effects, np.cumsum(sizes)[:-1]), strict=True)),
        )

    def log_density(point: Array) -> Array:
        fixed, log_scales, raw, effects = unpack(point)
        standard = raw * jnp.exp(-log_scales)[owner] if centred else raw
        deviations = [(fixed - free_means) / free_sds, jnp.exp(log_scales) / scale_sds, standard]
        prior = -0.5 * jnp.square(jnp.concatenate(deviations)).sum() + log_scales @ (
            1 - sizes * centred
        )
        tables: tuple[Array, ...] = ()
        if factors:
            tables = (
                jnp.pad(effects["dep"], (1, 0)),
                (effects["area"][:, None] + effects["hospital"]).ravel(),
            )
        coefficients = Coefficients(
            fixed[0] + basis @ jnp.append(fixed[1], effects["baseline"]),
            fixed[2] + basis @ jnp.append(fixed[3], effects["tv(age)"]),
            jnp.append(effects["s(age)"], fixed[4:]),
            tables,
        )
        return prior + sum(log_likelihood(coefficients, part, knots) for part in parts)

    def report(point: Array) -> dict[str, Array]:
        fixed, log_scales, _, effects = unpack(point)
        named = dict(zip(free, fixed, strict=True))
        named |= {f"sd({name})": jnp.exp(log) for name, log in zip(groups, log_scales, strict=True)}
        return named | {
            f"{name} {k}": value for name in effects for k, value in enumerate(effects[name])
        }

    def stan() -> dict[str, Any]:
        order = np.argsort(-years, kind="stable")
        time, ages, died = years[order], rows.age[order], np.flatnonzero(dead[order])
        hats = np.column_stack([np.interp(time[died], knots, unit) for unit in np.eye(len(knots))])
        return {
            "patients": len(time),
            "deaths": len(died),
            "intervals": len(knots) - 1,
            "columns": 2 + len(linear),
            "free": len(free),
            "widths": np.diff(knots),
            "reaching": (time[:, None] > knots[:-1]).sum(axis=0),
            "spent": np.clip(time[:, None] - knots[:-1], 0, np.diff(knots)),
            "age": ages,
            "design": np.column_stack([smooth, *linear])[order],
            "dead": died + 1,
            "rate": table.rate.to_numpy()[order][died],
            "at_deaths": np.hstack([hats, hats * ages[died, None]]),
            "basis": basis,
            "free_means": free_means,
            "free_sds": free_sds,
            "scale_sds": scale_sds,
            "owner": owner + 1,
            "centred": int(centred),
        }

    start = np.concatenate([free_means, np.full(len(groups), -2.0), np.zeros(sizes.sum())])
    return Posterior(log_density, jittered(start, 0.02), report, None if factors else stan)


def guyot(model: dict[str, Any], table: pd.DataFrame, folder: Path) -> Posterior:
    """Guyot 2016's Royston-Parmar model with all its evidence, sampled on a whitened basis."""
    interior, (lower, upper) = np.log(model["model"]["knots"]), np.log(model["model"]["boundary"])
    share = (upper - interior) / (upper - lower)

    def design(months: Any, treated: Any) -> np.ndarray:
        """The rows of log H, and of its slope in log time."""
        x = np.log(np.asarray(months, float))[:, None]

        def bends(power: int) -> np.ndarray:
            inner, first, last = (np.maximum(x - k, 0) ** power for k in (interior, lower, upper))
            return inner - share * first - (1 - share) * last

        ones, arm = np.ones_like(x), np.reshape(treated, (-1, 1))
        value, slope = np.hstack([x, bends(3)]), np.hstack([ones, 3 * bends(2)])
        return np.stack(
            [np.hstack([ones, value, arm * value]), np.hstack([0 * x, slope, arm * slope])]
        )

    seer, population, expert = model["external"]
    counts = pd.concat([pd.read_csv(folder / seer["file"]), pd.DataFrame(population["rows"])])
    alive, survived = counts.n.to_numpy(float), counts.r.to_numpy(float)
    opinions, dead = 12 * np.array(expert["times"]), table.d.to_numpy() == 1
    trial = design(table.months, (table.treat != "Control").to_numpy())
    blocks = [
        trial[:, dead],
        trial[:, ~dead],
        design(12 * counts.start, 0),
        design(12 * counts.stop, 0),
    ]
    blocks += [design(opinions, 0), design(opinions, 1)]
    ends, stacked = (
        np.cumsum([block.shape[1] for block in blocks])[:-1],
        np.concatenate(blocks, axis=1),
    )
    to_coefficients = np.linalg.inv(np.linalg.qr(stacked[0], mode="r"))
    whitened = stacked @ to_coefficients

    def log_density(point: Array) -> Array:
        log_cumulative, slope = whitened @ point
        cumulative = jnp.exp(log_cumulative)
        deaths, censored, start, stop, _, _ = jnp.split(cumulative, ends)
        at_deaths, *_, control, treated = jnp.split(cumulative * slope, ends)
        gap = stop - start
        value = (
            (jnp.log(at_deaths) - deaths).sum()
            - censored.sum()
            + (alive - survived) @ jnp.log(-jnp.expm1(-gap))
            - survived @ gap
            - 0.5 * jnp.square((treated / control - expert["value"]) / expert["sd"]).sum()
            - 0.5 * jnp.square(to_coefficients @ point / 10).sum()
        )
        return jnp.where(slope.min() > 0, value, -jnp.inf)

    names = ["(Intercept)"]
    names += [f"{term}[{k}]" for term in ("baseline", "tv(treat[Cetuximab])") for k in (1, 2, 3)]
    weibull = np.linalg.solve(to_coefficients, [-3.2, 0.7, 0, 0, 0, 0, 0])
    return Posterior(
        log_density,
        jittered(weibull, 0.05),
        lambda point: dict(zip(names, to_coefficients @ point, strict=True)),
    )
