"""A fit that the native part holds."""

import weakref
from collections.abc import Callable
from typing import Any

from . import _native
from ._diagnostics import GrauntError


class Handle:
    """The fit is released when nothing refers to this."""

    def __init__(self, name: str) -> None:
        self.name = name
        weakref.finalize(self, _native.release, name)

    def __reduce__(self) -> tuple[Callable[[bytes], "Handle"], tuple[bytes]]:
        return revive, (_native.pack(self.name),)


def revive(packed: bytes) -> Handle:
    """Pickles name this function, so it keeps its name and its module."""
    try:
        return Handle(_native.revive(packed))
    except ValueError as error:
        raise GrauntError(str(error), "no-fit") from None


class Held:
    """What a task needs of a fit."""

    _handle: Handle
    # What was given in place of the model's files, which each call lends again.
    _inputs: dict[str, Any]
    _as_polars: bool
