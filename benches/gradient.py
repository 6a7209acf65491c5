"""One gradient of the hospital model, in ns per row: graunt, JAX and a hand-fused loop."""

import tempfile
from pathlib import Path

import numpy as np

import harness
import jax_gradient


def main() -> None:
    parser = harness.options(__doc__, cores=1)
    parser.add_argument(
        "--rows", type=int, nargs="+", default=[1000, 16_000, 1_000_000], help="cohort sizes"
    )
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)

    table = []
    for rows in settings.rows:
        with tempfile.TemporaryDirectory() as folder:
            model = graunt.simulate(Path(folder), rows, "--preset", "hospitals")
            cohort = model.with_name("cohort.csv")
            ours = graunt.nanoseconds_per_row(model)
            peer = jax_gradient.time_forms(cohort)[0]
            lines = harness.run(settings.graunt.with_name("floor"), cohort, settings.cores).output
        floors = np.array([line.split(",")[1:] for line in lines.splitlines()], dtype=float)
        for result in floors[:, 1:]:
            np.testing.assert_allclose(result, peer.value_and_gradient, rtol=1e-8, atol=1e-8)
        theirs, (in_order, floor) = peer.nanoseconds_per_row, floors[:, 0]
        table.append([rows, ours, theirs, peer.form, in_order, floor, theirs / ours, ours / floor])
    harness.print_table(
        [
            "rows",
            "graunt",
            "JAX",
            "JAX's best form",
            "loop, file order",
            "loop, sorted",
            "JAX / graunt",
            "graunt / sorted loop",
        ],
        table,
    )


if __name__ == "__main__":
    main()
