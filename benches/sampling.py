"""Smallest bulk ESS per second, whole process: graunt against nutpie and NumPyro."""

import json
import sys
import tempfile
from pathlib import Path

import arviz
import numpy as np

import harness

# For each model, the forms of each peer that are worth their time. --all-forms runs every one.
PEERS = {
    "colrec": [("nutpie", "low-rank", "centred"), ("NumPyro", "dense", "centred")],
    "hospitals": [
        ("nutpie", "low-rank", "centred"),
        ("nutpie", "low-rank", "non-centred"),
        ("NumPyro", "dense", "centred"),
        ("NumPyro", "dense", "non-centred"),
    ],
    "guyot": [("nutpie", "low-rank", "centred"), ("NumPyro", "dense", "centred")],
}
METRICS = {"nutpie": ["low-rank", "diagonal"], "NumPyro": ["dense", "diagonal"]}


def all_forms(name: str) -> list[tuple[str, str, str]]:
    forms = ["centred"] if name == "guyot" else ["centred", "non-centred"]
    return [(peer, metric, form) for peer in METRICS for metric in METRICS[peer] for form in forms]


def largest_gap(draws: dict[str, np.ndarray], summary: dict[str, dict[str, str]]) -> float:
    """The largest difference in the mean of a shared parameter, in combined Monte Carlo errors."""
    gaps = []
    for name in draws.keys() & summary.keys():
        error = np.hypot(arviz.mcse(draws[name]).item(), float(summary[name]["mcse"]))
        gaps.append(abs(draws[name].mean() - float(summary[name]["mean"])) / error)
    return float(max(gaps))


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
    ess = harness.smallest(summary, "ess_bulk")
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
            ess = float(arviz.ess(draws).to_array().min())
            row += [diverged.size, int(diverged.sum()), ess, ess / seconds, ours * seconds / ess]
            row += [largest_gap(draws, summary)]
        else:
            row += ["still warming up", "", "", "", "", ""]
        print(*row, file=sys.stderr)
        rows.append(row)
    return rows


def main() -> None:
    parser = harness.options(__doc__, cores=2)
    parser.add_argument(
        "models", nargs="+", type=Path, help=f"model files named {', '.join(PEERS)}"
    )
    parser.add_argument("--limit", type=float, default=60, help="seconds of sampling for each peer")
    parser.add_argument("--all-forms", action="store_true", help="every metric, centred and not")
    settings = parser.parse_args()
    harness.pin(settings.cores)
    graunt = harness.Graunt(settings.graunt, settings.cores)

    rows = []
    for model in settings.models:
        if model.stem not in PEERS:
            parser.error(f"the peers have no model named {model.stem}")
        peers = all_forms(model.stem) if settings.all_forms else PEERS[model.stem]
        with tempfile.TemporaryDirectory() as folder:
            rows += compare(model, peers, graunt, settings.limit, Path(folder))
    header = ["model", "sampler", "seconds", "draws", "divergences", "smallest ESS", "ESS/s"]
    harness.print_table([*header, "graunt / peer", "gap in means (MCSE)"], rows)


if __name__ == "__main__":
    main()
