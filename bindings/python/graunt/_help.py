"""Gives a function the help and the signature of its task, from that task's schema."""

import inspect
import json
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from . import _native

Function = TypeVar("Function", bound=Callable[..., Any])
SCHEMAS = json.loads(_native.schemas())
# What the package handles itself.
OWN = {
    "quiet": "Show no progress and no notices. Warnings still come.",
    "threads": "How many threads to use; by default, one for each core.",
}
# A fit has these already.
INPUTS = {"fit", "data", "life_table", "graphs", "external"}


def meaning(option: dict[str, Any]) -> str:
    choices = option["kind"]["of"] if option["kind"]["is"] == "choice" else []
    listed = ", ".join(f'`"{name}"`' for name, _ in choices)
    return f"{option['help']} One of {listed}." if len(choices) > 1 else str(option["help"])


def documented(task: str) -> Callable[[Function], Function]:
    """A function's own docstring, if it has one, follows the task's."""
    schema = SCHEMAS["tasks"][task]
    own = {option["name"]: meaning(option) for option in schema["options"]}
    own = {name: text for name, text in own.items() if "fit" not in own or name not in INPUTS}
    keys = {
        key["name"]: meaning(key) for key in SCHEMAS["model_keys"] if {"model", "data"} < {*own}
    }
    keys = {name: text for name, text in keys.items() if name not in own}

    def document(function: Function) -> Function:
        paragraphs = [schema["about"], schema["details"], inspect.getdoc(function)]
        lines = ["\n\n".join(filter(None, paragraphs)), "", "Options", "-------"]
        for name, text in (own | (keys if task == "fit" else {}) | OWN).items():
            lines += [name, textwrap.indent(textwrap.fill(text, 84), "    ")]
        if keys and task != "fit":
            lines += ["", "The keywords that state a model are as in `graunt.fit`."]
        *named, _ = inspect.signature(function).parameters.values()
        others = (own | keys | OWN).keys() - {parameter.name for parameter in named}
        keyword = inspect.Parameter.KEYWORD_ONLY
        named += [inspect.Parameter(name, keyword, default=None) for name in sorted(others)]
        function.__doc__ = "\n".join(lines)
        # Notebooks complete keywords from this.
        plain = [parameter.replace(annotation=parameter.empty) for parameter in named]
        function.__dict__["__signature__"] = inspect.Signature(plain)
        return function

    return document
