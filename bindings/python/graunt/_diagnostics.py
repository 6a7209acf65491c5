"""graunt's diagnostics as Python's exceptions and warnings."""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Diagnostic:
    """Something that the user should know. Its `code` is stable, and its wording is not."""

    code: str
    severity: str
    message: str


class GrauntError(Exception):
    """Why there is no result."""

    def __init__(self, message: str, code: str = "bad-option") -> None:
        super().__init__(message)
        self.code = code


class GrauntWarning(UserWarning):
    """A reason to doubt a result."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def warn(message: str, code: str) -> None:
    """Warns at the caller's own line, however deep in the package this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(GrauntWarning(message, code), stacklevel=level)
