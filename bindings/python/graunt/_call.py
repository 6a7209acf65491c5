"""One call of a task: its keywords in, its progress and diagnostics, and its result out."""

import datetime
import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from . import _frames, _native
from ._diagnostics import Diagnostic, GrauntError, warn
from ._held import Handle, Held
from ._progress import Progress

LONGEST_PAUSE = 0.02
LISTS_OF_FITS = ("fits", "others", "competing", "beside")


@dataclass
class Call:
    """A finished task."""

    quiet: bool
    as_polars: bool = False
    result: dict[str, Any] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    frames: dict[str, Any] = field(default_factory=dict)

    def plain(self, name: str, value: Any) -> Any:
        """A value as JSON can hold it. Frames are lent until `take_back_frames`."""
        if isinstance(value, Held):
            inputs = {key: self.plain(key, own) for key, own in value._inputs.items()}
            return {"fit": value._handle.name, **inputs}
        if _frames.is_frame(value):
            handle = _native.lend(name, [str(column) for column in value.columns])
            self.frames[handle] = value
            return handle
        if isinstance(value, np.generic):
            # Dates and durations in nanoseconds would become plain integers.
            value = pd.Series([value])[0] if value.dtype.kind in "mM" else value.item()
        if isinstance(value, float) and not np.isfinite(value):
            raise GrauntError(f"`{name}`: it holds {value}. Give finite numbers.")
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, datetime.date):
            return value.strftime("%Y-%m-%d")
        if isinstance(value, Mapping) and name in LISTS_OF_FITS:
            return [self.named(str(key), own) for key, own in value.items()]
        if isinstance(value, Mapping):
            return {str(key): self.plain(name, own) for key, own in value.items()}
        if isinstance(value, Iterable):
            return [self.plain(name, own) for own in value]
        kind = type(value).__name__
        raise GrauntError(f"`{name}`: it is a {kind}. Give numbers, text, paths, frames or fits.")

    def named(self, name: str, fit: object) -> dict[str, Any]:
        plain = self.plain(name, fit)
        return (plain if isinstance(plain, dict) else {"fit": plain}) | {"name": name}

    def supply_columns(self) -> None:
        for handle, frame in self.frames.items():
            while (position := _native.wanted(handle)) is not None:
                _native.supply(handle, _frames.column(frame, position))

    def take_back_frames(self) -> None:
        while self.frames:
            _native.release(self.frames.popitem()[0])

    def follow(self, run: str) -> dict[str, Any]:
        """Shows the run's progress and notices, and returns its last status."""
        pause = 0.0002
        with closing(Progress(self.quiet)) as progress:
            while True:
                self.supply_columns()
                status: dict[str, Any] = json.loads(_native.poll(run))
                for found in (Diagnostic(**own) for own in status["diagnostics"]):
                    self.diagnostics.append(found)
                    if found.severity == "notice":
                        progress.say(found.message)
                if "result" in status or "error" in status:
                    return status
                progress.show(status["stage"], status["done"], status["total"])
                time.sleep(pause := min(1.3 * pause, LONGEST_PAUSE))

    def framed(self, value: Any, run: str) -> Any:
        """A result, with each table as a frame."""
        if not isinstance(value, dict):
            return value
        if set(value) == {"handle"}:
            return Handle(value["handle"])
        if set(value) != {"columns"}:
            return {key: self.framed(own, run) for key, own in value.items()}
        columns = {
            own["name"]: own["texts"]
            if "texts" in own
            else np.frombuffer(_native.numbers(run, own["numbers"]))
            for own in value["columns"]
        }
        return _frames.build(columns, self.as_polars)


def call(task: str, keywords: Mapping[str, Any], like: object = None) -> Call:
    """Tables come as polars' frames if `like` is one, or is a fit of one."""
    keywords = dict(keywords)
    as_polars = like._as_polars if isinstance(like, Held) else _frames.is_polars(like)
    made = Call(bool(keywords.pop("quiet", False)), as_polars)
    with ExitStack() as stack:
        stack.callback(made.take_back_frames)
        plain = {name: made.plain(name, value) for name, value in keywords.items()}
        run = _native.start(task, json.dumps(plain))
        stack.callback(_native.release, run)
        try:
            status = made.follow(run)
        except BaseException:
            # The task ends in good order, and lets go of its folder. A second Ctrl-C does not wait.
            _native.cancel(run)
            made.take_back_frames()
            # Any fit that it has made is released with its handle.
            made.framed(Call(quiet=True).follow(run).get("result"), run)
            raise
        made.result = made.framed(status.get("result"), run)
    for found in made.diagnostics:
        if found.severity == "warning":
            warn(found.message, found.code)
    if error := status.get("error"):
        raise GrauntError(error["message"], error["code"])
    return made
