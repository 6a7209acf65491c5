"""Times the hospital model's gradient in JAX for several chains, in f32, on its default device.

It prints the device, the bytes per second of a plain copy there, and the seconds of each form.
"""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from excess_hazard import Group, Rows, log_likelihood, split, whole
from jax_gradient import KNOTS, POINT, median_seconds, read, unpack

STRAND_ROWS = 32


def in_strands(rows: Rows) -> Rows:
    """Lines of rows that share their levels, so that a scatter has one term for each line.

    They are padded with rows that are censored at time 0, which add nothing.
    """
    cells = rows.levels[0].astype(np.int64) << 32 | rows.levels[1]
    order = np.argsort(cells, kind="stable")
    _, firsts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    lines = -(-counts // STRAND_ROWS)
    places = np.repeat((np.cumsum(lines) - lines) * STRAND_ROWS - firsts, counts)
    places += np.arange(len(order))

    def laid_out(column: np.ndarray, padding: float = 0) -> np.ndarray:
        padded = np.full(lines.sum() * STRAND_ROWS, padding, column.dtype)
        padded[places] = column[order]
        return padded.reshape(-1, STRAND_ROWS)

    return Rows(
        laid_out(rows.years),
        laid_out(rows.dead),
        laid_out(rows.rate, 1),
        laid_out(rows.age),
        tuple(laid_out(column) for column in rows.columns),
        tuple(laid_out(level)[:, :1] for level in rows.levels),
    )


def time_form(groups: list[Group], chains: int) -> tuple[float, np.ndarray]:
    def density(point: Array, data: list[Rows]) -> Array:
        parts = (group._replace(rows=rows) for group, rows in zip(groups, data, strict=True))
        return sum((log_likelihood(unpack(point), part, KNOTS) for part in parts), jnp.zeros(()))

    data = jax.device_put([group.rows for group in groups])
    points = np.float32(POINT + 0.01 * np.arange(chains)[:, None])
    function = jax.jit(jax.vmap(jax.value_and_grad(density), (0, None)))
    # As in graunt, each round sends its points and waits for its results.
    seconds = median_seconds(lambda: jax.device_get(function(points, data)))
    return seconds, np.asarray(function(points, data)[0])


def main(cohort: Path, chains: int) -> None:
    jax.config.update("jax_enable_x64", False)
    print(jax.devices()[0].device_kind)
    block, shift = jnp.zeros(1 << 28), jax.jit(lambda block: block + 1)
    print(2 * block.nbytes / median_seconds(lambda: shift(block).block_until_ready()))

    rows = read(cohort)
    grouped = split(rows, KNOTS)
    forms = {
        "sorted, in strands": [group._replace(rows=in_strands(group.rows)) for group in grouped],
        "sorted": grouped,
        "file order": whole(rows, KNOTS),
    }
    values = []
    for name, groups in forms.items():
        seconds, value = time_form(groups, chains)
        values.append(value)
        np.testing.assert_allclose(value, values[0], rtol=1e-3)
        print(name, seconds, sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
