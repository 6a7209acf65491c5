"""The declared options are those that the tasks take, and a type checker follows them."""

import inspect
import re
import runpy
from pathlib import Path
from typing import get_args

import mypy.api
import pytest

import graunt
from graunt import _keys, _options, _types
from graunt._call import call

FUNCTIONS = vars(graunt.Fit) | vars(graunt)
TASKS = [
    name
    for name in FUNCTIONS
    if name.islower() and isinstance(vars(_options).get(name.title()), type)
]
# What the faces handle themselves.
OUTER = {"self", "quiet", "threads", "each_draw"}
# What a request holds, but has no use for or gets from the fit.
UNUSED = {"fit", "quantity", "probabilities", "data", "life_table", "graphs", "external"}


def test_each_task_declares_the_keywords_that_it_takes():
    assert len(TASKS) == 23
    for task in TASKS:
        taken = set(call(task, {"?": True}).result["keywords"])
        declared = set(inspect.signature(FUNCTIONS[task]).parameters)
        unused = {*_keys.Terms.__annotations__, "knots"} if task == "estimate" else UNUSED
        assert declared - OUTER <= taken <= declared | unused, task


def test_the_declared_choices_are_all_that_there_are(colon):
    fit = graunt.fit(**colon, baseline="exponential", method="mle")
    for kind, wrong in [
        (_types.Quantity, lambda: fit.predict("?")),
        (_types.Baseline, lambda: graunt.fit(**colon, baseline="?")),
    ]:
        with pytest.raises(graunt.GrauntError) as caught:
            wrong()
        choices = re.findall("`([a-z-]+)`", str(caught.value).split("one of")[1])
        assert set(choices) - {"generalized-gamma"} == set(get_args(kind))


def test_the_help_of_both_packages_lists_the_options():
    assert "waning_to" in graunt.Fit.predict.__doc__ and '"weibull"' in graunt.fit.__doc__
    script = runpy.run_path(str(Path(__file__).parents[2] / "r" / "write_options.py"))
    assert script["TARGET"].read_text(encoding="utf-8") == script["text"]()


PROGRAM = """
from typing import assert_type
import polars as pl
import graunt

frame = pl.DataFrame()
fit = graunt.fit(data=frame, time="t", unit="days", event="dead", knots=[1, 2.5])
assert_type(fit.predict("survival", times=5, set={"arm": "a"}), pl.DataFrame)
assert_type(graunt.fit("model.toml").predict(newdata=frame), pl.DataFrame)
assert_type(graunt.compare({"a": fit}), pl.DataFrame)
graunt.fit("model.toml", formla="age")  # wrong
graunt.fit("model.toml", baseline="weibul")  # wrong
fit.predict("survival", times="five")  # wrong
"""


def test_a_type_checker_knows_the_frames_and_finds_mistakes(tmp_path):
    words = ["--ignore-missing-imports", "--cache-dir", str(tmp_path), "-c", PROGRAM]
    found = {int(line) for line in re.findall(r"<string>:(\d+): error", mypy.api.run(words)[0])}
    assert found == {at for at, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
