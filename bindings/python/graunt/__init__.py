"""Bayesian cancer survival: excess hazards, net survival and trial extrapolation.

Start with `help(graunt.fit)` and `help(graunt.Fit.predict)`.
"""

from ._diagnostics import Diagnostic, GrauntError, GrauntWarning
from ._fit import Fit
from ._results import Figure, Figures, Result
from ._tasks import (
    bench,
    bulletin,
    check,
    compare,
    counts,
    devices,
    draft,
    estimate,
    example,
    families,
    fit,
    merge,
    partition,
    reconstruct,
    select,
    simulate,
    sweep,
)
from ._tasks import open as open

# `open` is left out, so that `import *` does not hide Python's own.
__all__ = [
    "Diagnostic",
    "Figure",
    "Figures",
    "Fit",
    "GrauntError",
    "GrauntWarning",
    "Result",
    "bench",
    "bulletin",
    "check",
    "compare",
    "counts",
    "devices",
    "draft",
    "estimate",
    "example",
    "families",
    "fit",
    "merge",
    "partition",
    "reconstruct",
    "select",
    "simulate",
    "sweep",
]
