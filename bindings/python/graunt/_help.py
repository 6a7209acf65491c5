"""Puts a task's options into its function's help and signature."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar, get_args, get_origin

from . import _keys, _options

Function = TypeVar("Function", bound=Callable[..., Any])
# Only the help of `fit` describes these.
SHARED = {
    name: hint
    for group in (_keys.Terms, _keys.Knots, _keys.Sampling)
    for name, hint in group.__annotations__.items()
    if name not in _keys.Common.__annotations__
}


def described(options: type) -> Iterator[tuple[str, str]]:
    """Each option's name and meaning, with those that every task has last."""
    hints = options.__annotations__
    last = _options.OfFit.__annotations__
    for name in sorted(hints, key=lambda own: own in last):
        if options is _options.Fit or SHARED.get(name) != hints[name]:
            kind, meaning = get_args(hints[name])
            choices = get_args(kind) if get_origin(kind) is Literal else ()
            listed = ", ".join(f'`"{choice}"`' for choice in choices)
            yield name, f"{meaning} One of {listed}." if len(choices) > 1 else meaning


def documented(function: Function) -> Function:
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    [options] = get_args(rest.annotation)
    own = dict(described(options))
    lines = [inspect.getdoc(function) or "", "", "Options", "-------"]
    for name, meaning in own.items():
        lines += [name, textwrap.indent(textwrap.fill(meaning, 84), "    ")]
    if len(own) < len(options.__annotations__):
        lines += ["", "The other keywords are as in `graunt.fit`."]
    keyword = inspect.Parameter.KEYWORD_ONLY
    named += [inspect.Parameter(name, keyword, default=None) for name in options.__annotations__]
    plain = [parameter.replace(annotation=parameter.empty) for parameter in named]
    function.__doc__ = "\n".join(lines)
    # Notebooks complete keywords from this.
    function.__dict__["__signature__"] = inspect.Signature(plain)
    return function
