"""Draws as ArviZ holds them."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

STATISTICS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}
ELEMENT = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")


def to_arviz(found: dict[str, Any]) -> Any:
    """`stage[2]` and `stage[3]` become one variable, which ArviZ labels as graunt does."""
    import arviz

    draws, statistics = found["draws"], found["statistics"]
    shape = found["chains"], len(draws) // found["chains"]
    variables: dict[str, dict[str | None, Any]] = defaultdict(dict)
    for name in draws:
        element = ELEMENT.fullmatch(name)
        stem, label = element.groups() if element and element[1] not in draws else (name, None)
        # xarray keeps the slash for paths.
        variables[stem.replace("/", "_")][label] = draws[name].to_numpy().reshape(shape)

    groups: dict[str, Any] = defaultdict(dict)
    coords, dims = {}, {}
    for stem, levels in variables.items():
        if None in levels:
            groups["posterior"][stem] = levels[None]
        else:
            groups["posterior"][stem] = np.stack(list(levels.values()), axis=-1)
            coords[f"{stem}_level"], dims[stem] = list(levels), [f"{stem}_level"]
    for ours, (theirs, kind) in STATISTICS.items():
        if ours in statistics:
            groups["sample_stats"][theirs] = statistics[ours].to_numpy(kind).reshape(shape)
    if len(rows := found["people"]["row"]):
        values = found["log_likelihood"]["value"].to_numpy().reshape(len(rows), *shape)
        groups["log_likelihood"]["patients"] = np.moveaxis(values, 0, -1)
        coords["row"], dims["patients"] = list(rows.astype(int)), ["row"]
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(dict(groups), coords=coords, dims=dims)
