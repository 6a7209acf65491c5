"""Errors, warnings and interrupts, none of which may end the process."""

import _thread
import re
import signal
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import graunt


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"formla": "arm"}, "`formla`: this task has no such argument. Did you mean `formula`?"),
        ({"options": {"draws": 5}}, "`options`: this task has no such argument"),
        ({"draws": -1}, "`draws`: invalid value: integer `-1`, expected a whole number"),
        ({"draws": float("nan")}, "Give finite numbers"),
        ({"method": "nut"}, "Did you mean `nuts`?"),
        ({"threads": 0}, "from 1 to 1024"),
        ({"seed": object()}, "it is a object"),
        ({"formula": "arms"}, "arms"),
        ({"unit": None}, "its unit is not stated"),
        ({"data": None}, "`data`: it is needed"),
        ({"data": np.ones((3, 3))}, "`data`: it is not a table"),
        ({"life_table": {"age": [0]}}, "`life_table`: it is not a table"),
        ({"times": np.array([1], "timedelta64[ns]")}, "`times`: it is a Timedelta"),
        ({"knots": pd.DataFrame()}, "`knots`: it is a table"),
        ({"background": 3}, "background"),
    ],
)
def test_a_wrong_argument_is_an_error_that_names_it(colon, change, words):
    with pytest.raises(graunt.GrauntError) as caught:
        graunt.fit(**colon | change)
    assert words in str(caught.value)


def test_a_missing_value_is_refused_or_left_out_aloud(colon, capsys):
    colon["data"].loc[4, "age"] = np.nan
    with pytest.raises(graunt.GrauntError, match="age") as caught:
        graunt.fit(**colon, formula="age")
    assert caught.value.code == "missing-values"
    fit = graunt.fit(**colon, formula="age", complete_cases=True, method="mle", baseline="gamma")
    assert fit.record["patients"] == 618 and "Left out 1 row" in capsys.readouterr().err
    with pytest.raises(graunt.GrauntError, match="`data`: a fit is given where a table is"):
        graunt.estimate(**colon | {"data": fit})
    with pytest.raises(graunt.GrauntError, match="Give the patients as `data`"):
        graunt.fit(colon["data"])
    with pytest.raises(graunt.GrauntError, match="Give people as `newdata`"):
        fit.predict(colon["data"])
    with pytest.raises(graunt.GrauntError, match="not a list of fits"):
        graunt.compare(fit)


@pytest.mark.parametrize(
    "wrong",
    [
        {},
        {"quantity": "quantile"},
        {"quantity": "hazard-ratio", "times": 1},
        {"times": 1, "grid": {"age": []}, "set": {"sex": "male"}},
    ],
)
def test_a_remedy_can_be_typed_as_it_stands(colon, wrong):
    fit = graunt.fit(**colon, formula="sex + age", baseline="log-normal", method="mle")
    with pytest.raises(graunt.GrauntError) as caught:
        fit.predict(**wrong)
    advice = ", ".join(re.findall(r"`(\w+=[^`]+)`", str(caught.value)))
    assert len(fit.predict(**wrong | eval(f"dict({advice})"))) > 0


def test_a_warning_is_at_the_callers_line_and_is_repeated(colon):
    with pytest.warns(graunt.GrauntWarning) as caught:
        fit = graunt.fit(**colon, draws=20)
    assert fit.verdict == "not-converged" and caught[0].filename == __file__
    assert any("`draws=" in str(own.message) for own in caught)
    with pytest.warns(graunt.GrauntWarning) as caught:
        fit.predict("median")
    assert "not-converged" in [own.message.code for own in caught]


def interrupt_soon():
    # A background job starts with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer fires only because the fit does not hold the interpreter's lock.
    threading.Timer(1.5, _thread.interrupt_main).start()


def test_an_interrupt_stops_the_fit_and_frees_its_folder(registry, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    interrupt_soon()
    with pytest.raises(KeyboardInterrupt):
        graunt.fit(registry / "model.toml", draws=500_000, out=tmp_path)
    assert "\r" in capsys.readouterr().err, "a notebook has a progress bar"
    assert graunt.fit(registry / "model.toml", out=tmp_path).verdict == "sound"


def test_a_resumed_fit_is_not_given_another_seed_than_was_asked_for(colon, tmp_path):
    interrupt_soon()
    with pytest.raises(KeyboardInterrupt):
        graunt.fit(**colon, draws=500_000, seed=9, out=tmp_path)
    with pytest.raises(graunt.GrauntError, match="another"):
        graunt.fit(**colon, draws=1000, seed=1, out=tmp_path, resume=True)


def test_a_bare_event_holds_only_0_and_1_and_values_are_not_quoted_as_names(trial):
    frame = pd.read_csv(trial / "colon.csv").assign(
        status=lambda rows: rows.dead + 1, name="private"
    )
    model = {"data": frame, "time": "days", "unit": "days", "event": "dead"}
    with pytest.raises(graunt.GrauntError, match="the `values` that mean the event"):
        graunt.fit(**model | {"event": "status"})
    for key in ("time", "event", "id", "weight"):
        with pytest.raises(graunt.GrauntError, match="not the name of a column") as refusal:
            graunt.fit(**model | {key: frame.name})
        assert "private" not in str(refusal.value)
