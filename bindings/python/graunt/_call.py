"""One call of a task: its keywords in, its progress and diagnostics, and its result out."""

import datetime
import json
import os
import re
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from . import _frames, _native
from ._diagnostics import Diagnostic, GrauntError, warn

LONGEST_PAUSE = 0.02


class Held:
    """Something that the native part holds."""

    _handle: str
    _as_polars: bool


@dataclass
class Call:
    """A finished task."""

    quiet: bool
    as_polars: bool = False
    result: dict[str, Any] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def plain(self, name: str, value: Any, stack: ExitStack) -> Any:
        """A value as JSON can hold it. Frames are held until the stack closes."""
        if isinstance(value, Held):
            self.as_polars |= value._as_polars
            return value._handle
        if _frames.is_frame(value):
            self.as_polars |= _frames.is_polars(value)
            handle = _frames.hold(name, value)
            stack.callback(_native.release, handle)
            return handle
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not np.isfinite(value):
            raise GrauntError(f"`{name}`: it holds {value}. Give finite numbers.")
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, datetime.date):
            return value.strftime("%Y-%m-%d")
        if isinstance(value, Mapping):
            return {str(key): self.plain(name, own, stack) for key, own in value.items()}
        if isinstance(value, Iterable):
            return [self.plain(name, own, stack) for own in value]
        kind = type(value).__name__
        raise GrauntError(f"`{name}`: it is a {kind}. Give numbers, text, paths, frames or fits.")

    def follow(self, run: str) -> dict[str, Any]:
        """Shows the run's progress and notices, and returns its last status."""
        pause = 0.0002
        with tqdm(disable=self.quiet or None, leave=False, delay=0.5) as bar:
            while True:
                status: dict[str, Any] = json.loads(_native.poll(run))
                for found in (Diagnostic(**own) for own in status["diagnostics"]):
                    self.diagnostics.append(found)
                    if found.severity == "notice" and not self.quiet:
                        bar.write(found.message, file=sys.stderr)
                if "result" in status or "error" in status:
                    return status
                bar.total = status["total"] or None
                bar.set_description(status["stage"], refresh=False)
                bar.update(status["done"] - bar.n)
                time.sleep(pause := min(1.3 * pause, LONGEST_PAUSE))

    def framed(self, value: Any, run: str) -> Any:
        """A result, with each table as a frame."""
        if not isinstance(value, dict):
            return value
        if set(value) != {"columns"}:
            return {key: self.framed(own, run) for key, own in value.items()}
        columns = {
            own["name"]: own["texts"]
            if "texts" in own
            else np.frombuffer(_native.numbers(run, own["numbers"]))
            for own in value["columns"]
        }
        return _frames.build(columns, self.as_polars)


def with_factors(keywords: dict[str, Any]) -> dict[str, Any]:
    """Has a formula treat categories as categories, with the first as the reference."""
    data, formula = keywords.get("data"), keywords.get("formula")
    if not (_frames.is_frame(data) and isinstance(formula, str)):
        return keywords
    references = {}
    for name, levels in _frames.factors(data).items():
        # A cluster has no reference, and is a factor already.
        word = rf"(?<![\w.])(?<!icar\()(?<!bym2\()(?<!leroux\(){re.escape(name)}(?![\w.(])"
        if levels and re.search(word, re.sub(r"\|[^)]*", "", formula)):
            references[name] = levels[0]
            if all(re.fullmatch(r"[-+.\de]+", level) for level in levels):
                formula = re.sub(rf"(?<!factor\(){word}", f"factor({name})", formula)
    references |= keywords.get("reference") or {}
    return keywords | {"formula": formula, "reference": references or None}


def call(task: str, keywords: dict[str, Any]) -> Call:
    keywords = with_factors(dict(keywords))
    made = Call(quiet=bool(keywords.pop("quiet", False)))
    with ExitStack() as stack:
        plain = {name: made.plain(name, value, stack) for name, value in keywords.items()}
        run = _native.start(task, json.dumps(plain))
        stack.callback(_native.release, run)
        try:
            status = made.follow(run)
        except BaseException:
            # The task ends in good order, and lets go of its folder. A second Ctrl-C does not wait.
            _native.cancel(run)
            if fit := Call(quiet=True).follow(run).get("result", {}).get("fit"):
                _native.release(fit["handle"])
            raise
        made.result = made.framed(status.get("result"), run)
    for found in made.diagnostics:
        if found.severity == "warning":
            warn(found.message, found.code)
    if error := status.get("error"):
        raise GrauntError(error["message"], error["code"])
    return made
