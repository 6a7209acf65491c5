"""A fit from a data frame against the same fit from a file. It needs the Python package."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import harness


def one(model: Path, source: str) -> None:
    """Prints the fit's seconds, the megabytes that it adds at its peak, and the frame's."""
    import graunt

    # Both read the frame, so that their peaks start level.
    frame = pd.read_csv(model.with_name("cohort.csv"))
    Path("/proc/self/clear_refs").write_text("5")
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    graunt.fit(model, data=frame if source == "frame" else None, quiet=True)
    added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(time.perf_counter() - start, added / 1024, frame.memory_usage().sum() / 2**20)


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument("--patients", type=int, default=1_000_000)
    parser.add_argument("--one", nargs=2, metavar=("MODEL", "SOURCE"), help="time one fit")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    if settings.one:
        return one(Path(settings.one[0]), settings.one[1])
    command, rows = harness.Graunt(settings.graunt, settings.cores), []
    with tempfile.TemporaryDirectory() as folder:
        model = command.simulate(Path(folder), settings.patients)
        for source in ("file", "frame"):
            runs = [harness.run(sys.executable, __file__, "--one", model, source) for _ in range(3)]
            rows.append([source, *min([*map(float, run.output.split())] for run in runs)])
    harness.print_table(["from a", "seconds", "added MB", "the frame's MB"], rows)


if __name__ == "__main__":
    main()
