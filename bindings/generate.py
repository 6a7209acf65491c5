"""Writes the Python package's stubs, and R's signatures and help, from the tasks' schema.

Run `python3 bindings/generate.py target/release/graunt`. With `--check` it only lists what is stale.
"""

import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

Option: TypeAlias = dict[str, Any]

HERE = Path(__file__).parent
NOTE = "Written by bindings/generate.py"
BY_HAND = "% From here on it is written by hand.\n"
INPUTS = {"data", "life_table", "graphs", "external"}
PACKAGE_OPTIONS: list[Option] = [
    {"name": name, "help": text, "kind": {"is": kind}, "usage": "optional"}
    for name, kind, text in [
        ("quiet", "flag", "Show no progress and no notices. Warnings still come."),
        (
            "threads",
            "integer",
            "How many threads to use; by default, one for each core.",
        ),
    ]
]

PYTHON_TYPES = {
    "flag": "bool",
    "truth": "bool",
    "integer": "int",
    "number": "float",
    "text": "str",
    "file": "Location",
    "folder": "Location",
    "table": "Table | Columns",
    "graph": "Location | Keys",
    "model": "Model",
    "fit": "Stored",
    "event": "str | Keys",
    "years": "Iterable[int]",
    "keys": "str | Keys",
    "assignments": "str | Iterable[str] | Keys",
}
# A model file reads these in more forms than their fields have.
WIDER_TYPES = {
    "end_of_follow_up": "Value",
    "period": "Iterable[Value]",
    "life_table": "Table | Iterable[Location]",
    "external": "Iterable[Keys] | Mapping[str, Table]",
}
# Beside operands, Python's functions spell these out, since they go by place or decide the result's type.
SPELT_OUT = {
    "data",
    "newdata",
    "predict.quantity",
    "counts.life_table",
    "simulate.out",
    "example.name",
    "example.out",
}

R_MODEL = "formula, data, subset, weights, ratetable = NULL, rmap"
# Where R's function does not simply start with the task's operands.
R_STARTS = {
    "predict": "object, quantity = type",
    "compare": "fits = list()",
    "simulate": "out",
    "example": "name = NULL, out = NULL",
    "bench": "",
    "figures": "fit",
}
R_OWN_BODIES = {"predict", "standings", "report", "compare", "merge"}


def python_type(kind: Option, inner: bool = False) -> str:
    match kind["is"]:
        case "choice":
            return f"Literal[{', '.join(json.dumps(name) for name, _ in kind['of'])}]"
        case "list" if kind["of"]["is"] == "fit":
            return "Fits"
        case "list":
            item = python_type(kind["of"], inner)
            return f"{item} | Iterable[{item}]"
        case "pairs" | "named":
            return f"Mapping[str, {python_type(kind['of'], inner=True)}]"
        case "text" if inner:
            return "Value"
    return PYTHON_TYPES[kind["is"]]


def has_model(options: list[Option]) -> bool:
    return any(own["name"] == "model" and own["usage"] == "operand" for own in options)


def python_stubs(tasks: dict[str, Any], keys: list[Option]) -> Iterator[str]:
    def declare(
        name: str, base: str, options: list[Option], is_wide: bool = False
    ) -> str:
        def field(own: Option) -> str:
            kind = WIDER_TYPES.get(own["name"] if is_wide else "") or python_type(
                own["kind"]
            )
            return f"    {own['name']}: {f'Required[{kind}]' if own['usage'] == 'needed' else kind}"

        return "\n".join(
            [f"\nclass {name}({base}, total=False):", *map(field, options)]
        ) + (" ..." if not options else "")

    yield f"# {NOTE}.\n\nfrom collections.abc import Iterable, Mapping"
    yield "from typing import Literal, Required, TypeAlias, TypedDict\n"
    yield "from ._types import Columns, Fits, Keys, Location, Model, Stored, Table, Value\n"
    for alias, task, name in [
        ("Quantity", "predict", "quantity"),
        ("ExampleName", "example", "name"),
    ]:
        [kind] = [own["kind"] for own in tasks[task]["options"] if own["name"] == name]
        yield f"{alias}: TypeAlias = {python_type(kind)}"
    yield declare("Common", "TypedDict", PACKAGE_OPTIONS)
    # A task that has `knots` of its own cannot inherit them.
    fitting = {own["name"]: own for own in tasks["check"]["options"] + keys}
    knots = [fitting.pop(name) for name in ("knots", "model", "data", "patient")][:1]
    yield declare("ModelKeys", "Common", list(fitting.values()), is_wide=True)
    for task, schema in tasks.items():
        options = schema["options"]
        known = (
            {*fitting}
            if has_model(options)
            else INPUTS
            if options[:1] and options[0]["name"] == "fit"
            else set()
        )
        if has_model(options) and all(own["name"] != "knots" for own in options):
            options = options + knots
        rest = [
            own
            for own in options
            if own["usage"] != "operand"
            and own["name"] not in known
            and not {own["name"], f"{task}.{own['name']}"} & SPELT_OUT
        ]
        yield declare(
            task.title(), "ModelKeys" if has_model(options) else "Common", rest
        )


def rd(text: str) -> str:
    return re.sub("`(.+?)`", r"\\code{\1}", text.replace("%", r"\%"))


def r_task(
    task: str, schema: dict[str, Any], keys: list[Option]
) -> tuple[str, str, str]:
    """The name of the function, its definition, and the top of its page."""
    options, of_model = schema["options"], has_model(schema["options"])
    by_name = {own["name"]: own for own in (keys if task == "fit" else []) + options}
    operands = [
        own["name"] + ("" if own["usage"] == "operand" else " = NULL")
        for own in options
        if "operand" in own["usage"]
    ]
    start = R_MODEL if of_model else R_STARTS.get(task, ", ".join(operands))
    leading = re.findall(r"(?:^|, )(\w+)", start)
    # `weight` would hide that R takes it for `weights`.
    hidden = {*leading, "fit", "weight", *(["model"] if of_model else [])}
    named = [
        own
        for own in options
        + [key for name, key in by_name.items() if key not in options]
        + PACKAGE_OPTIONS
        if own["name"] not in hidden
    ]
    extra = ["type"] if task == "predict" else []
    formals = ", ".join(
        filter(
            None,
            [
                start,
                "...",
                *(
                    f"{name}\0=\0NULL"
                    for name in extra + [own["name"] for own in named]
                ),
            ],
        )
    )
    formals = textwrap.fill(
        formals, 96, initial_indent="  ", subsequent_indent="  "
    ).replace("\0", " ")
    name = {"fit": "graunt", "predict": "predict.graunt"}.get(task, f"graunt_{task}")
    body = f'perform("{task}", environment())'
    if of_model:
        body = (
            f'perform_on_model("{task}", environment(), match.call(), parent.frame())'
        )
    elif task in R_OWN_BODIES:
        body = f"perform_{task}(environment())"

    def item(own: Option) -> str:
        choices = own["kind"]["of"] if own["kind"]["is"] == "choice" else []
        listed = (
            " One of " + ", ".join(f'`"{name}"`' for name, _ in choices) + "."
            if choices[1:]
            else ""
        )
        return f"  \\item{{{own['name']}}}{{{rd(own['help'] + listed)}}}"

    items = (
        ["  \\modelArguments"]
        if of_model
        else [item(by_name[own]) for own in leading if own in by_name]
    )
    items += ["  \\predictArguments"] if extra else []
    others = (
        "The keys of a model, as for \\code{\\link{graunt}}."
        if of_model and task != "fit"
        else "More fits."
        if task == "compare"
        else "Any other argument is refused."
    )
    called = r"\method{predict}{graunt}" if extra else name
    page = [
        f"% {NOTE}, down to the mark.",
        f"\\name{{{name}}}\n\\alias{{{name}}}",
        f"\\title{{{rd(schema['about'].rstrip('.'))}}}",
        f"\\description{{{rd(' '.join(filter(None, [schema['about'], schema['details']])))}}}",
        f"\\usage{{\n{called}(\n{formals}\n)\n}}",
        "\\arguments{",
        *items,
        f"  \\item{{...}}{{{others}}}",
        *map(item, named),
        "}\n",
    ]
    return (
        name,
        f"{name} <- function(\n{formals}\n) {{\n  {body}\n}}\n",
        "\n".join(page),
    )


def files(schemas: dict[str, Any]) -> Iterator[tuple[Path, str]]:
    tasks, keys = schemas["tasks"], schemas["model_keys"]
    yield (
        HERE / "python/graunt/_options.pyi",
        "\n".join(python_stubs(tasks, keys)) + "\n",
    )
    functions = [r_task(task, schema, keys) for task, schema in tasks.items()]
    yield (
        HERE / "r/R/signatures.R",
        "\n".join([f"# {NOTE}.\n", *(own[1] for own in functions)]),
    )
    for name, _, top in functions:
        page = HERE / f"r/man/{name}.Rd"
        rest = (
            page.read_text(encoding="utf-8").partition(BY_HAND)[2]
            if page.exists()
            else ""
        )
        yield page, top + BY_HAND + rest


def main(command: str, *flags: str) -> int:
    schemas = json.loads(subprocess.check_output([command, "schema"]))
    stale = [
        (path, text)
        for path, text in files(schemas)
        if not path.exists() or path.read_text(encoding="utf-8") != text
    ]
    for path, text in stale:
        print("Stale:" if flags else "Wrote", path)
        if not flags:
            path.write_text(text, encoding="utf-8")
    return int(bool(flags and stale))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
