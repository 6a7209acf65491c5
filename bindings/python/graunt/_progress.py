"""A task's notices, and a bar for each stage of one that takes a while."""

import sys
import time
import warnings
from typing import Any

# Without ipywidgets, tqdm warns that a notebook's bars will be text.
with warnings.catch_warnings(action="ignore"):
    from tqdm.auto import tqdm

DELAY = 0.5
LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"


class Progress:
    def __init__(self, quiet: bool) -> None:
        self.quiet, self.begun = quiet, time.monotonic()
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.has_bars = is_watched and not quiet
        self.bar: Any = None

    def say(self, notice: str) -> None:
        if not self.quiet:
            self.close()
            print(notice, file=sys.stderr)

    def show(self, stage: str, done: int, total: int) -> None:
        if self.bar is not None and (self.bar.desc, self.bar.total) != (stage, total):
            self.close()
        if self.bar is not None:
            self.bar.update(done - self.bar.n)
        elif self.has_bars and done < total and time.monotonic() > self.begun + DELAY:
            self.bar = tqdm(desc=stage, total=total, initial=done, leave=False, bar_format=LAYOUT)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None
