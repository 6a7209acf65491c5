"""What the benchmarks share: their options, timed processes and the printed table."""

import argparse
import csv
import io
import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BASELINES = [
    "thin-plate",
    "piecewise",
    "rcs",
    "royston-parmar",
    "m-spline",
    "exponential",
    "weibull",
    "gompertz",
    "gamma",
    "log-logistic",
    "log-normal",
    "generalised-gamma",
]


def options(description: str | None, cores: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument(
        "--graunt", type=Path, default=ROOT / "target/release/graunt", help="the binary"
    )
    parser.add_argument("--cores", type=int, default=cores, help="for graunt and its peers alike")
    return parser


def all_cores() -> int:
    return len(os.sched_getaffinity(0))


def pin(cores: int) -> None:
    """Confines this process and its children to the same cores. Call it before JAX computes."""
    available = sorted(os.sched_getaffinity(0))
    if not 1 <= cores <= len(available):
        raise SystemExit(f"--cores must be from 1 to {len(available)}")
    os.sched_setaffinity(0, available[:cores])


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_megabytes: float
    output: str

    def table(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.output)))


def run(*command: object, deadline: float | None = None) -> Finished:
    """Times a whole process. A failure ends the benchmark, with the process's message."""
    words = [str(word) for word in command]
    if deadline is not None:
        words = ["timeout", "-v", "-s", "KILL", f"{max(deadline - time.monotonic(), 0.01)}", *words]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(words, stdout=output, stderr=errors)
        except FileNotFoundError:
            raise SystemExit(f"{words[0]} is not there; see benches/README.md") from None
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            raise SystemExit(f"{' '.join(words)} failed:\n{errors.read()}")
        return Finished(seconds, usage.ru_maxrss / 1024, output.read())


@dataclass(frozen=True)
class Graunt:
    binary: Path
    threads: int
    # The reading of time.monotonic() at which a process is stopped.
    deadline: float | None = None

    def run(self, *arguments: object) -> Finished:
        return run(self.binary, *arguments, "--threads", self.threads, deadline=self.deadline)

    def simulate(self, folder: Path, patients: int, *arguments: object) -> Path:
        """Returns the model file."""
        self.run("simulate", "--out", folder, "--patients", patients, *arguments)
        return folder / "model.toml"

    def flexible(self, folder: Path, patients: int) -> Path:
        """The default model, with its own knots, and with stage, areas and hospitals."""
        areas = ("--areas", 150, "--hospitals", 120, "--spatial-share", 0.5)
        model = self.simulate(folder / f"flexible-{patients}", patients, *areas)
        data, _ = model.read_text().split("[model]")
        terms = "tv(te(age)) + tv(sex) + te(diagnosed) + tv(stage) + (1 | hospital)"
        formula = f"{terms} + bym2(area, graph = 'map.geojson')"
        model.write_text(f'{data}[model]\nformula = "{formula}"\n')
        return model

    def seconds_to_gradient(self, model: Path) -> float:
        flags = ("--backend", "fused", "--seconds", 0, "--ess", 0, "--csv")
        row = self.run("bench", model, *flags).table()[0]
        return float(row["read_s"]) + float(row["prepare_s"]) + float(row["ms_per_gradient"]) / 1e3

    def nanoseconds_per_row(self, model: Path) -> float:
        finished = self.run("bench", model, "--backend", "fused", "--csv")
        return float(finished.table()[0]["ns_per_row"])


def read_summary(fit: Path) -> dict[str, dict[str, str]]:
    with (fit / "summary.csv").open(newline="") as file:
        return {row["parameter"]: row for row in csv.DictReader(file)}


def smallest(summary: dict[str, dict[str, str]], column: str) -> float:
    return min(float(row[column]) for row in summary.values() if row[column])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints Markdown that also lines up in a terminal."""

    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
        return f"{cell:,}" if isinstance(cell, int) else str(cell)

    cells = [[text(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)), "|")
