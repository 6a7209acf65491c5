"""The whole standard set of families on the cetuximab trial, against one fit of Guyot's model."""

import statistics
import tempfile
from pathlib import Path

import harness

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


def main() -> None:
    settings = harness.options(__doc__, cores=2).parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one = statistics.median(
            graunt.run("fit", REFERENCE / "guyot.toml", "--out", folder / "fit").seconds
            for _ in range(9)
        )
        rows = []
        for model, evidence in [("bonner", "none"), ("guyot", "three sources")]:
            options = ("--arm", "treat", "--horizon", "240", "--out", folder / model)
            whole = graunt.run("families", REFERENCE / f"{model}.toml", *options).seconds
            rows.append([evidence, one, whole, whole / one])
    harness.print_table(
        ["external evidence", "one fit: seconds", "families: seconds", "ratio (target 50)"], rows
    )


if __name__ == "__main__":
    main()
