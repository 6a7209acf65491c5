"""Results that are more than one frame. Each shows in a notebook."""

import html
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from ._types import F, Location


@dataclass(frozen=True)
class Figure:
    """A picture with its caption."""

    name: str
    svg: str = field(repr=False)
    caption: str

    def save(self, path: Location) -> None:
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class Figures(dict[str, Figure]):
    """Figures by name."""

    @classmethod
    def of(cls, parts: dict[str, Any]) -> "Figures":
        return cls((own["name"], Figure(**own)) for own in parts.get("figures", []))

    def _repr_html_(self) -> str:
        caption = "<figure>{}<figcaption>{}</figcaption></figure>"
        return "".join(caption.format(own.svg, html.escape(own.caption)) for own in self.values())


@dataclass(frozen=True)
class Result(Generic[F]):
    """Whichever of a table, a text, a page and figures a task gives."""

    table: F | None = None
    # Of `bulletin`, `families` and `sweep`: the table's main columns.
    brief: F | None = None
    text: str | None = None
    html: str | None = field(default=None, repr=False)
    figures: Figures = field(default_factory=Figures)
    # Of `assess`: the deaths that were observed, and those that the model expects.
    deaths: F | None = None

    @classmethod
    def of(cls, parts: dict[str, Any]) -> "Result[F]":
        others = {key: own for key, own in parts.items() if key != "figures"}
        return cls(figures=Figures.of(parts), **others)

    def __repr__(self) -> str:
        parts: list[Any] = [self.text, self.table if self.brief is None else self.brief]
        shown = [str(part) for part in parts if part is not None and len(part)]
        return "\n".join(shown) or "A page: see `.html`, or show it in a notebook."

    def _repr_html_(self) -> str | None:
        # A frame keeps the page's styles out of the notebook's.
        frame = '<iframe sandbox srcdoc="{}" style="width:100%;height:45em;border:0"></iframe>'
        return self.html and frame.format(html.escape(self.html))
