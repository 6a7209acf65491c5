"""Writes the lists of options in R's help, from the Python package's. It needs that installed."""

import re
from pathlib import Path
from typing import get_args

from graunt import _options, _types
from graunt._help import described

TARGET = Path(__file__).parent / "man" / "macros" / "options.Rd"
# `graunt()` has arguments of its own for these.
OWN = {"formula", "weight"}
UNLISTED = {"OfFit", "Query", "Trial", "Devices"}


def macro(name: str, options: type) -> str:
    items = (
        rf"\item{{\code{{{option}}}}}{{{re.sub('`(.+?)`', code, meaning)}}}"
        for option, meaning in described(options)
        if option not in OWN
    )
    head = rf"\newcommand{{\options{name}}}{{\section{{Options}}{{\describe{{"
    # R reads only the first line of a macro.
    return " ".join([head, *items, "}}}"])


def code(found: re.Match[str]) -> str:
    return rf"\code{{{found[1]}}}"


def text() -> str:
    macros = [
        macro(name, own)
        for name, own in vars(_options).items()
        if isinstance(own, type)
        and own.__module__ == _options.__name__
        and name not in UNLISTED
    ]
    quantities = ", ".join(rf'\code{{"{name}"}}' for name in get_args(_types.Quantity))
    macros.append(rf"\newcommand{{\quantities}}{{One of {quantities}.}}")
    return "\n".join(["% Written by ../../write_options.py.", *macros, ""])


if __name__ == "__main__":
    TARGET.write_text(text(), encoding="utf-8")
