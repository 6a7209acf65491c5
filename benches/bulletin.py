"""A bulletin of many strata, against the fits of those strata alone, each from a file of its own."""

import tempfile
from pathlib import Path

import harness


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--patients", type=int, default=500_000, help="the registry's size")
    parser.add_argument("--strata", type=int, default=100, help="the number of strata")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, data = graunt.simulate(folder, settings.patients), folder / "cohort.csv"
        header, *lines = data.read_text().splitlines()
        alone = 0.0
        for stratum in range(settings.strata):
            data.write_text("\n".join([header, *lines[stratum :: settings.strata], ""]))
            alone += graunt.run("fit", model, "--out", folder / f"fit{stratum}").seconds
        labelled = (f"{line},s{row % settings.strata}" for row, line in enumerate(lines))
        data.write_text("\n".join([f"{header},stratum", *labelled, ""]))
        options = ("--by", "stratum", "--times", "1,3,5", "--standard", "icss1", "--csv")
        whole = graunt.run("bulletin", model, *options, "--out", folder / "bulletin")
    failed = {
        row["stratum"]
        for row in whole.table()
        if "not-converged" in row["flags"] or not row["model"]
    }
    harness.print_table(
        ["fits alone: seconds", "bulletin: seconds", "ratio (target 2)", "strata not converged"],
        [[alone, whole.seconds, whole.seconds / alone, len(failed)]],
    )


if __name__ == "__main__":
    main()
