"""Pohar Perme net survival: graunt's whole process against the call to relsurv::rs.surv alone."""

import tempfile
from pathlib import Path

import harness

MODEL = """
[data]
file = "days.csv"
time = { column = "days", unit = "days" }
event = { column = "dead", values = [1] }
age = { column = "age_days", unit = "days" }
diagnosis = "date"

[background]
life_table = "life-table.csv"
by = ["sex"]

[model]
formula = "1"
"""


def main() -> None:
    parser = harness.options(__doc__, cores=1)
    parser.add_argument("--patients", type=int, default=100_000, help="the cohort's size")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)

    with tempfile.TemporaryDirectory() as folder:
        model = graunt.simulate(Path(folder), settings.patients)
        # The R script writes days.csv, so that both tools see the same times.
        peer = harness.run("Rscript", Path(__file__).with_suffix(".R"), folder)
        model.write_text(MODEL)
        ours = graunt.run("estimate", model, "pohar-perme", "--times", "1,3,5", "--csv")
    seconds, *theirs = map(float, peer.output.split()[-4:])
    estimates = [float(row["mean"]) for row in ours.table()]
    harness.print_table(
        ["tool", "seconds", "times graunt's", "1 year", "3 years", "5 years"],
        [
            [tool, taken, taken / ours.seconds, *(f"{value:.4f}" for value in values)]
            for tool, taken, values in [
                ("graunt", ours.seconds, estimates),
                ("relsurv", seconds, theirs),
            ]
        ],
    )


if __name__ == "__main__":
    main()
