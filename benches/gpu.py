"""A GPU against the CPU beside it, and against JAX on the same card, within eight minutes.

It needs only Python 3.11 and a graunt binary with the `gpu` feature, which may be packed by xz.
JAX is left out if it is absent.
"""

import importlib.util
import lzma
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import harness

Row = tuple[str, object, str]
CHAINS = 4
PHASES = ["read_s", "prepare_s", "mode_s", "sample_s", "finish_s"]
LIMITS = {"value_error": 0.01, "gradient_error": 1e-3, "f64_error": 1e-9}


@dataclass
class Bench:
    graunt: harness.Graunt
    device: str
    folder: Path
    # What one part measures for a later one.
    launch_seconds: float = float("nan")
    launch_bytes: float = float("nan")

    def on(self, backend: str) -> list[str]:
        return ["--backend", backend] + (["--device", self.device] if "wgpu" in backend else [])

    def fit(self, model: Path, backend: str) -> float:
        return self.graunt.run(
            "fit", model, "--out", model.parent / backend, *self.on(backend)
        ).seconds


def agreement(bench: Bench, every: int) -> Iterator[Row]:
    listed = tomllib.loads((harness.ROOT / "tests/cli/kinds.toml").read_text())
    model = bench.graunt.simulate(bench.folder / "kinds", 3000, *listed["simulate"].split())
    cohort = model.with_name("cohort.csv")
    header, *lines = cohort.read_text().splitlines()
    column, rows = header.split(",").index("years"), [f"{header},entry,after,count"]
    for index, line in enumerate(lines):
        years = float(line.split(",")[column])
        entry = [0.0, 0.3 * years][index % 2]
        rows.append(f"{line},{entry},{[years, entry, 0.7 * years][index % 3]},{1 + index % 4}")
    cohort.write_text("\n".join(rows))

    def errors(kind: list[str]) -> dict[str, str]:
        keys = [key for entry in kind for key in listed["groups"].get(entry, [entry])]
        edges = str(model.with_name("edges.csv"))
        changes = [f"--with={key.replace('MAP', edges)}" for key in keys]
        try:
            flags = [*bench.on("wgpu"), "--seconds", "0", "--csv"]
            return bench.graunt.run("bench", model, *changes, *flags).table()[0]
        except SystemExit as failure:
            return {"backend": str(failure)}

    kinds = listed["kinds"][::every]
    with ThreadPoolExecutor(min(8, bench.graunt.threads)) as pool:
        results = list(pool.map(errors, kinds))
    agreeing = 0
    for kind, found in zip(kinds, results, strict=True):
        is_close = all(float(found.get(name) or 0) <= limit for name, limit in LIMITS.items())
        if found["backend"] == "wgpu" and is_close:
            agreeing += 1
        else:
            print(f"Disagrees: {kind}: {found}", file=sys.stderr)
    yield "kinds of model that agree with the CPU", agreeing, f"all {len(kinds)}"
    for name, limit in LIMITS.items():
        yield f"largest {name}", max(float(row.get(name) or 0) for row in results), f"< {limit}"


def large_fit(bench: Bench, name: str, model: Path) -> Iterator[Row]:
    table = bench.graunt.run("bench", model, *bench.on("wgpu,fused"), "--ess", 600, "--csv").table()
    gpu, cpu = table
    for row in table:
        own = f"{name}, {row['backend']}"
        for column, what in (("ms_per_gradient", "gradients"), ("ms_per_value", "values")):
            target = "< 1.5" if row is gpu and what == "gradients" else ""
            yield f"{own}: {CHAINS} {what}, ms", CHAINS * float(row[column]), target
        whole = sum(float(row[phase]) for phase in PHASES)
        for phase in PHASES:
            yield (
                f"{own}: {phase}",
                f"{float(row[phase]):.2f} ({float(row[phase]) / whole:.0%})",
                "",
            )
        yield f"{own}: smallest bulk or tail ESS per second", float(row["ess_per_second"]), ""
    yield f"{name}: precision", gpu["precision"], ""
    for column in ["dispatches", "returned_bytes", "value_error", "gradient_error"]:
        yield f"{name}: {column}", float(gpu[column]), ""
    bench.launch_seconds = CHAINS * float(gpu["ms_per_gradient"]) / 1e3
    bench.launch_bytes = 1e6 * float(gpu["read_mb"])
    yield f"{name}: GB of data read per second", bench.launch_bytes / bench.launch_seconds / 1e9, ""
    sampling = float(cpu["sample_s"]) / float(gpu["sample_s"])
    yield f"{name}: sampling, fused / wgpu", sampling, ">= 10"
    stored = bench.fit(model, "wgpu")
    yield f"{name}: file to stored fit, seconds", stored, "< 10"
    # The CPU's side is spared the storing.
    whole = sum(float(cpu[phase]) for phase in PHASES)
    yield f"{name}: file to fit, fused / wgpu", whole / stored, ">= 3"


def hospitals(bench: Bench, patients: int) -> Iterator[Row]:
    model = bench.graunt.simulate(bench.folder / "hospitals", patients, "--preset", "hospitals")
    yield from large_fit(bench, "hospital model", model)
    if importlib.util.find_spec("jax") is None:
        yield "JAX", "is not installed", ""
        return
    script = Path(__file__).with_name("jax_gpu.py")
    lines = harness.run(
        sys.executable,
        script,
        model.with_name("cohort.csv"),
        CHAINS,
        deadline=bench.graunt.deadline,
    ).output
    device, bandwidth, *forms = (line.split("\t") for line in lines.splitlines())
    yield "JAX's device", device[0], "the same card"
    for form, seconds in forms:
        yield f"JAX ({form}): {CHAINS} gradients, ms", 1e3 * float(seconds), ""
    best = min(float(seconds) for _, seconds in forms)
    yield "hospital model: JAX / wgpu", best / bench.launch_seconds, ">= 2"
    yield "a plain copy on the card: GB per second", float(bandwidth[0]) / 1e9, ""
    share = bench.launch_bytes / bench.launch_seconds / float(bandwidth[0])
    yield "hospital model: share of that bandwidth", f"{share:.1%}", ""


def crossing(bench: Bench, patients: int) -> Iterator[Row]:
    for size in (patients // 300, patients // 100, patients // 30, patients // 10):
        model = bench.graunt.flexible(bench.folder, size)
        ratio = bench.fit(model, "fused") / bench.fit(model, "wgpu")
        yield f"flexible model, {size:,} patients: file to fit, fused / wgpu", ratio, ""


def main() -> None:
    parser = harness.options(__doc__, cores=harness.all_cores())
    parser.add_argument("--device", help="an adapter's number; by default the first that is ready")
    parser.add_argument("--patients", type=int, default=10_000_000, help="of the large fits")
    parser.add_argument("--every", type=int, default=1, help="check only every so many kinds")
    parser.add_argument("--limit", type=float, default=470, help="seconds for everything")
    parts: dict[str, Callable[[Bench], Iterator[Row]]] = {
        "agreement": lambda bench: agreement(bench, settings.every),
        "hospitals": lambda bench: hospitals(bench, settings.patients),
        "flexible": lambda bench: large_fit(
            bench, "flexible", bench.graunt.flexible(bench.folder, settings.patients)
        ),
        "crossing": lambda bench: crossing(bench, settings.patients),
    }
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts), help="to run")
    settings = parser.parse_args()

    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        binary = settings.graunt
        if binary.suffix == ".xz":
            binary = Path(folder) / "graunt"
            binary.write_bytes(lzma.decompress(settings.graunt.read_bytes()))
            binary.chmod(0o755)
        adapters = harness.run(binary, "devices", "--csv").table()
        ready = [adapter["device"] for adapter in adapters if adapter["status"] == "ready"]
        device = settings.device or next(iter(ready), None)
        chosen = [adapter for adapter in adapters if adapter["device"] == device]
        if not chosen:
            raise SystemExit(f"No GPU is ready, or there is no such device: {adapters}")
        rows += [(key, value, "") for key, value in chosen[0].items()]
        rows.append(("the host's cores", settings.cores, ""))
        graunt = harness.Graunt(binary, settings.cores, time.monotonic() + settings.limit)
        bench = Bench(graunt, chosen[0]["device"], Path(folder))
        for part in settings.parts:
            try:
                for row in parts[part](bench):
                    print(*row[:2], sep=" = ", file=sys.stderr)
                    rows.append(row)
            except SystemExit as failure:
                print(failure, file=sys.stderr)
                rows.append((part, "did not finish", ""))
    harness.print_table(["measure", "result", "target"], rows)


if __name__ == "__main__":
    main()
