"""A frame stays with its owner, and a stored fit knows it again."""

import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pytest

import graunt

MLE = {"formula": "arm + age", "baseline": "weibull", "method": "mle"}


class Untouchable:
    def __hash__(self):
        raise RuntimeError("this column was read")


def test_only_the_columns_in_use_are_read(colon):
    colon["data"]["other"] = Untouchable()
    fit = graunt.fit(**colon, **MLE)
    with pytest.raises(graunt.GrauntError, match="`sex` is not in the model"):
        fit.predict("survival", times=365, by="sex")
    with pytest.raises(RuntimeError, match="was read"):
        fit.predict("survival", times=365, by="other")
    with pytest.raises(graunt.GrauntError, match="`newdata`"):
        fit.predict("survival", times=365, data=colon["data"])


def test_a_later_change_to_the_frame_does_not_reach_the_fit(colon):
    fit = graunt.fit(**colon, **MLE)
    colon["data"]["old"] = colon["data"]["age"] > 60
    colon["data"]["age"] = 0
    assert len(fit.predict("survival", times=365, by="cut(age, breaks = [60])")) == 2
    with pytest.raises(graunt.GrauntError, match='no column "old"'):
        fit.predict("survival", times=365, by="old")


@pytest.mark.parametrize("kind", [pd, pl])
def test_results_follow_the_order_of_the_categories(kind, colon):
    order = ["young", "unused", "middle", "old"]
    bands = np.array(order)[[0, 2, 3]][np.digitize(colon["data"]["age"], [50, 70])]
    data = {name: colon["data"][name].to_numpy() for name in ["days", "dead"]}
    data["band"] = (
        pd.Categorical(bands, order) if kind is pd else pl.Series(bands, dtype=pl.Enum(order))
    )
    fit = graunt.fit(**colon | MLE | {"data": kind.DataFrame(data), "formula": "band"})
    assert list(fit.predict("median", by="band")["band"]) == ["young", "middle", "old"]
    assert "band[young]" not in list(fit.summary["parameter"])


@pytest.mark.parametrize("kind", [pd, pl])
def test_durations_are_converted_to_the_models_unit(kind, colon):
    expected = graunt.fit(**colon, **MLE).predict("median", set={"arm": "observation"})["median"]
    data = {name: colon["data"][name].to_numpy() for name in ["dead", "age"]}
    data["arm"] = list(colon["data"]["arm"])
    data["days"] = colon["data"]["days"].to_numpy() * np.timedelta64(86_400_000, "ms")
    fit = graunt.fit(**colon | {"data": kind.DataFrame(data), "unit": "weeks"}, **MLE)
    found = fit.predict("median", set={"arm": "observation"})["median"]
    assert 7 * found[0] == pytest.approx(expected[0], rel=1e-3)


def test_truths_name_the_values_of_a_column_of_truths(colon):
    data = colon["data"].assign(dead=lambda own: own["dead"] == 1, old=lambda own: own["age"] > 60)
    stated = {
        "data": data,
        "event": {"column": "dead", "values": [True]},
        "reference": {"old": True},
    }
    fit = graunt.fit(**colon | stated, formula="factor(old)", baseline="exponential", method="mle")
    rate = data["dead"][data["old"]].sum() / data["days"][data["old"]].sum()
    assert fit.predict("hazard", times=1, set={"old": True})["mean"][0] == pytest.approx(rate)
    assert fit.summary["mean"][0] == pytest.approx(np.log(rate))


def test_new_people_may_be_a_mapping(colon):
    fit = graunt.fit(**colon, **MLE)
    people = {"age": [50, 61.5], "arm": "observation"}
    expected = fit.predict("survival", times=365, newdata=pd.DataFrame(people), by="age")
    assert fit.predict("survival", times=365, newdata=people, by="age").equals(expected)


def test_a_stored_fit_of_frames_takes_the_same_values_in_any_form(registry, command, tmp_path):
    files = {"data": registry / "sire.csv", "life_table": registry / "popmort.csv"}
    frames = {name: pd.read_csv(path) for name, path in files.items()}
    fit = graunt.fit(registry / "model.toml", **frames, method="laplace")
    expected = fit.predict("survival", times=5)["mean"][0]
    fit.save(tmp_path)
    found = command("predict", tmp_path, "survival", "--times", 5)
    assert found["mean"][0] == pytest.approx(expected, rel=1e-12)
    others = {name: pl.read_csv(path, try_parse_dates=True) for name, path in files.items()}
    found = graunt.open(tmp_path, **others).predict("survival", times=5)
    assert found["mean"][0] == pytest.approx(expected, rel=1e-12)

    for name, column, value, words in [
        ("data", "bi_date", "1930-01-01", "its column age has changed"),
        ("data", "ex_date", "2012-12-01", "its follow-up has changed"),
        ("life_table", "haz", 0.0123, "life_table: it has changed"),
    ]:
        changed = frames[name].copy()
        changed.loc[len(changed) - 1, column] = value
        with pytest.raises(graunt.GrauntError, match=words):
            graunt.open(tmp_path, **frames | {name: changed}).predict("survival", times=5)


def test_a_stored_fit_of_keywords_asks_for_its_patients(colon, trial, command, tmp_path):
    fit = graunt.fit(**colon, **MLE, out=tmp_path)
    with pytest.raises(subprocess.CalledProcessError) as caught:
        command("predict", tmp_path, "median")
    assert "was a table in memory" in caught.value.stderr and "--data" in caught.value.stderr
    found = command("predict", tmp_path, "median", "--data", trial / "colon.csv")
    assert found["mean"][0] == pytest.approx(fit.predict("median")["mean"][0], rel=1e-12)
