"""A fit from a data frame against the same fit from a file. It needs the Python or R package."""

import re
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import harness

UNUSED_COLUMNS = {"file": 0, "frame": 0, "wide frame": 30}


def megabytes(kind: str) -> float:
    found = re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def one(model: Path, source: str) -> None:
    """Prints the fit's seconds, the megabytes that it adds at its peak, and the frame's."""
    import graunt

    # All read the frame, so that their peaks start level.
    frame = pd.read_csv(model.with_name("cohort.csv"))
    for number in range(UNUSED_COLUMNS[source]):
        frame[f"unused{number}"] = frame["age"] + number
    Path("/proc/self/clear_refs").write_text("5")
    before, start = megabytes("VmRSS"), time.perf_counter()
    graunt.fit(model, data=None if source == "file" else frame, quiet=True)
    seconds, added = time.perf_counter() - start, megabytes("VmHWM") - before
    print(seconds, added, frame.memory_usage().sum() / 2**20)


def measure(language: str, model: Path, source: str) -> list[float]:
    """One fit's figures, from a process of its own."""
    if language == "r":
        script = Path(__file__).with_suffix(".R")
        finished = harness.run("Rscript", script, model, source, UNUSED_COLUMNS[source])
    else:
        finished = harness.run(sys.executable, __file__, "--one", model, source)
    return [float(word) for word in finished.output.split()]


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--patients", type=int, default=1_000_000)
    parser.add_argument("--language", choices=["python", "r"], default="python")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one", nargs=2, metavar=("MODEL", "SOURCE"), help="time one fit")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    if settings.one:
        return one(Path(settings.one[0]), settings.one[1])
    command = harness.Graunt(settings.graunt, settings.cores)
    runs: dict[str, list[list[float]]] = {source: [] for source in UNUSED_COLUMNS}
    with tempfile.TemporaryDirectory() as folder:
        model = command.simulate(Path(folder), settings.patients, "--preset", "hospitals")
        # The sources take turns, so that a slow spell of the machine hits each.
        for source in list(runs) * settings.rounds:
            runs[source].append(measure(settings.language, model, source))
    rows = [[source, *map(min, zip(*own, strict=True))] for source, own in runs.items()]
    harness.print_table(["from a", "seconds", "added MB", "the frame's MB"], rows)


if __name__ == "__main__":
    main()
