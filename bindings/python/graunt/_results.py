"""Results that are more than one frame. Each shows in a notebook."""

import html
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._frames import Frame


@dataclass(frozen=True)
class Figure:
    """A picture with its caption."""

    name: str
    svg: str = field(repr=False)
    caption: str

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class Figures(dict[str, Figure]):
    """Figures by name."""

    def _repr_html_(self) -> str:
        caption = "<figure>{}<figcaption>{}</figcaption></figure>"
        return "".join(caption.format(own.svg, html.escape(own.caption)) for own in self.values())


@dataclass(frozen=True)
class Result:
    """Whichever of a table, a text, a page and figures a task gives."""

    table: Frame | None = None
    text: str | None = None
    html: str | None = field(default=None, repr=False)
    figures: Figures = field(default_factory=Figures)
    # Of `assess`: the deaths that were observed, and those that the model expects.
    deaths: Frame | None = None

    @classmethod
    def of(cls, parts: dict[str, Any]) -> "Result":
        figures = Figures((own["name"], Figure(**own)) for own in parts.get("figures", []))
        return cls(figures=figures, **{key: own for key, own in parts.items() if key != "figures"})

    def __repr__(self) -> str:
        shown = [str(part) for part in (self.text, self.table) if part is not None and len(part)]
        return "\n".join(shown) or "A page: see `.html`, or show it in a notebook."

    def _repr_html_(self) -> str | None:
        # A frame keeps the page's styles out of the notebook's.
        frame = '<iframe sandbox srcdoc="{}" style="width:100%;height:45em;border:0"></iframe>'
        return self.html and frame.format(html.escape(self.html))
