"""A fit goes to other processes, and to later releases."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import graunt
from graunt import _held
from graunt._call import call


def test_a_worker_returns_a_fit_that_answers_as_one_made_here(registry):
    frames = {
        "data": pd.read_csv(registry / "sire.csv"),
        "life_table": pd.read_csv(registry / "popmort.csv"),
    }
    options = frames | {"method": "laplace"}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        theirs = pool.submit(graunt.fit, registry / "model.toml", **options).result()
    expected = graunt.fit(registry / "model.toml", **options).predict("survival", times=5)
    assert theirs.predict("survival", times=5).equals(expected)
    assert copy.deepcopy(theirs).predict("survival", times=5).equals(expected)


def test_external_counts_go_with_a_fit(trial):
    counts = pd.DataFrame({"start": [10], "stop": [15], "n": [100], "r": [80]})
    source = {
        "name": "registry",
        "kind": "conditional-survival",
        "unit": "years",
        "file": "none.csv",
    }
    overrides = {"external": [source | {"for": {"arm": "observation"}}]}
    fit = graunt.fit(trial / "trial-only.toml", overrides=overrides, external={"registry": counts})
    assert graunt.compare([pickle.loads(pickle.dumps(fit))]).equals(graunt.compare([fit]))
    del source["file"]
    source |= {"for": {"arm": "observation"}, "rows": counts}
    assert graunt.fit(trial / "trial-only.toml", external=[source]).summary.equals(fit.summary)


def test_a_packed_fit_of_format_2_opens():
    """An exponential fit of 3 deaths in 10 years. Never write the file again."""
    packed = Path(__file__).with_name("format-2.cbor").read_bytes()
    fit = _held.Held()
    fit._handle, fit._inputs = _held.revive(packed), {}
    found = call("predict", {"fit": fit, "quantity": "hazard", "times": 1}).result["table"]
    assert found["mean"][0] == pytest.approx(0.3)
    with pytest.raises(graunt.GrauntError, match="cannot be read"):
        _held.revive(packed[:-9])


def test_a_pickle_holds_no_column_that_the_fit_did_not_use(trial):
    frame = pd.read_csv(trial / "colon.csv")
    frame["name"] = [f"private-{row}" for row in frame.index]
    frame = frame.set_index("name", drop=False).rename(columns={"arm": "Arm "})
    model = {"time": "days", "unit": "days", "event": "dead", "formula": "arm", "method": "laplace"}
    fit = graunt.fit(data=frame, **model)
    packed = pickle.dumps(fit)
    assert b"private-" not in packed
    assert pickle.loads(packed).predict(times=365).equals(fit.predict(times=365))
