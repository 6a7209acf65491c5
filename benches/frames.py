"""A fit from a data frame against the same fit from a file. It needs the Python package."""

import re
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import harness

SOURCES = ("file", "frame", "wide frame")
UNUSED_COLUMNS = 30


def megabytes(kind: str) -> float:
    found = re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def one(model: Path, source: str) -> None:
    """Prints the fit's seconds, the megabytes that it adds at its peak, and the frame's."""
    import graunt

    # All read the frame, so that their peaks start level.
    frame = pd.read_csv(model.with_name("cohort.csv"))
    for number in range(UNUSED_COLUMNS if source == "wide frame" else 0):
        frame[f"unused{number}"] = frame["age"] + number
    Path("/proc/self/clear_refs").write_text("5")
    before, start = megabytes("VmRSS"), time.perf_counter()
    graunt.fit(model, data=None if source == "file" else frame, quiet=True)
    seconds, added = time.perf_counter() - start, megabytes("VmHWM") - before
    print(seconds, added, frame.memory_usage().sum() / 2**20)


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--patients", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--one", nargs=2, metavar=("MODEL", "SOURCE"), help="time one fit")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    if settings.one:
        return one(Path(settings.one[0]), settings.one[1])
    command = harness.Graunt(settings.graunt, settings.cores)
    runs: dict[str, list[list[float]]] = {source: [] for source in SOURCES}
    with tempfile.TemporaryDirectory() as folder:
        model = command.simulate(Path(folder), settings.patients, "--preset", "hospitals")
        # The sources take turns, so that a slow spell of the machine hits each.
        for source in SOURCES * settings.rounds:
            printed = harness.run(sys.executable, __file__, "--one", model, source).output
            runs[source].append([float(word) for word in printed.split()])
    rows = [[source, *map(min, zip(*own, strict=True))] for source, own in runs.items()]
    harness.print_table(["from a", "seconds", "added MB", "the frame's MB"], rows)


if __name__ == "__main__":
    main()
