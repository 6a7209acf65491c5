"""Help lists every option, and a type checker follows them."""

import inspect
import re

import mypy.api

import graunt


def test_help_and_signatures_come_from_the_schema():
    assert "waning_to" in graunt.Fit.predict.__doc__ and '"weibull"' in graunt.fit.__doc__
    assert {"arm", "draws", "quiet"} < set(inspect.signature(graunt.fit).parameters)
    assert "versus" not in inspect.signature(graunt.Fit.scenario).parameters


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
