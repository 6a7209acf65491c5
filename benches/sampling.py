"""Smallest bulk or tail ESS per second, whole process: graunt against Stan, nutpie and NumPyro."""

import json
import os
import sys
import tempfile
from pathlib import Path

import arviz
import numpy as np

import harness

# For each model, the forms of each peer that are worth their time. --forms runs others.
PEERS = {
    "colrec": [
        ("Stan", "dense", "centred"),
        ("nutpie", "low-rank", "centred"),
        ("NumPyro", "dense", "centred"),
    ],
    "hospitals": [
        ("nutpie", "diagonal", "centred"),
        ("nutpie", "low-rank", "non-centred"),
        ("NumPyro", "diagonal", "centred"),
        ("NumPyro", "dense", "non-centred"),
    ],
    "guyot": [("nutpie", "low-rank", "centred"), ("NumPyro", "dense", "centred")],
}
METRICS = {"nutpie": ["low-rank", "diagonal"], "NumPyro": ["dense", "diagonal"]}


def all_forms(name: str) -> list[tuple[str, str, str]]:
    forms = ["centred"] if name == "guyot" else ["centred", "non-centred"]
    metrics = METRICS | ({"Stan": ["dense", "diagonal"]} if name == "colrec" else {})
    return [(peer, metric, form) for peer in metrics for metric in metrics[peer] for form in forms]


def largest_gap(draws: dict[str, np.ndarray], summary: dict[str, dict[str, str]]) -> str:
    """The largest difference in the mean of a shared parameter, in combined Monte Carlo errors."""
    gaps = []
    for name in draws.keys() & summary.keys():
        error = np.hypot(arviz.mcse(draws[name]).item(), float(summary[name]["mcse"]))
        gaps.append((abs(draws[name].mean() - float(summary[name]["mean"])) / error, name))
    gap, name = max(gaps)
    return f"{gap:.1f} in {name}, of {len(gaps)}"


def compare(
    model: Path,
    peers: list[tuple[str, str, str]],
    graunt: harness.Graunt,
    limit: float,
    folder: Path,
) -> list[list[object]]:
    fit, output = folder / "fit", folder / "peer.npz"
    seconds = graunt.run("fit", model, "--out", fit, "--seed", 1).seconds
    summary, record = harness.read_summary(fit), json.loads((fit / "fit.json").read_text())
    ess = min(harness.smallest(summary, column) for column in ("ess_bulk", "ess_tail"))
    ours = ess / seconds
    rows = [[model.stem, "graunt", seconds, 4000, record["divergences"], ess, ours, "", ""]]

    for peer in peers:
        script = Path(__file__).with_name("peer.py")
        seconds = harness.run(sys.executable, script, model, *peer, limit, output).seconds
        row = [model.stem, ", ".join(peer), seconds]
        with np.load(output) as file:
            draws = dict(file)
        if draws:
            diverged = draws.pop("diverged")
            ess = min(float(arviz.ess(draws, method=m).to_array().min()) for m in ("bulk", "tail"))
            count = diverged.size if diverged.size == 4000 else f"stopped at {diverged.size}"
            row += [count, int(diverged.sum()), ess, ess / seconds, ours * seconds / ess]
            row += [largest_gap(draws, summary)]
        else:
            # The least ratio, had 4,000 independent draws come at that moment.
            row += ["still warming up", "", "", "", f"over {ours * seconds / 4000:.0f}", ""]
        print(*row, file=sys.stderr)
        rows.append(row)
    return rows


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument(
        "models", nargs="+", type=Path, help=f"model files named {', '.join(PEERS)}"
    )
    parser.add_argument(
        "--limit", type=float, default=600, help="seconds of sampling for each peer"
    )
    parser.add_argument(
        "--forms",
        nargs="+",
        help="all, or some such as nutpie,diagonal,centred, in place of the usual",
    )
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)

    # An untimed import first, so that no peer pays for compiling Python's bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    harness.run(sys.executable, "-c", "import jax, numpyro.infer, nutpie, pandas, stanli")

    rows = []
    for model in settings.models:
        if model.stem not in PEERS:
            parser.error(f"the peers have no model named {model.stem}")
        peers = PEERS[model.stem]
        if settings.forms:
            known = all_forms(model.stem)
            peers = [peer for peer in known if {"all", ",".join(peer)} & set(settings.forms)]
            if not peers:
                parser.error(f"choose --forms from {' '.join(map(','.join, known))}")
        with tempfile.TemporaryDirectory() as folder:
            rows += compare(model, peers, graunt, settings.limit, Path(folder))
    header = ["model", "sampler", "seconds", "draws", "divergences", "smallest ESS", "ESS/s"]
    harness.print_table([*header, "graunt / peer", "largest gap in means, in MCSE"], rows)


if __name__ == "__main__":
    main()
