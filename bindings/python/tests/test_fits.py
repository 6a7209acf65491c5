"""Frames in and out, against the command and against closed forms."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import graunt

DATES = ["bi_date", "dg_date", "ex_date"]


@pytest.mark.parametrize("kind", [pd, pl])
def test_a_frame_gives_the_commands_numbers(kind, registry, command, tmp_path):
    dates = {"parse_dates": DATES} if kind is pd else {"try_parse_dates": True}
    data = kind.read_csv(registry / "sire.csv", **dates)
    life_table = kind.read_csv(registry / "popmort.csv")
    fit = graunt.fit(registry / "model.toml", data=data, life_table=life_table, seed=7)
    found = fit.predict("net-survival", times=[1, 5], by="sex")
    command("fit", registry / "model.toml", "--out", tmp_path, "--seed", 7)
    expected = command("predict", tmp_path, "net-survival", "--times", "1,5", "--by", "sex")
    assert isinstance(found, kind.DataFrame) and list(found.columns) == list(expected.columns)
    np.testing.assert_allclose(found["upper"], expected["upper"], rtol=1e-9)
    opened = graunt.open(tmp_path).predict("net-survival", times=(1, 5), by=["sex"])
    np.testing.assert_array_equal(opened["mean"], expected["mean"])


def test_keywords_state_a_model_whose_first_category_is_the_reference(colon, command, tmp_path):
    data = colon["data"]
    data["dose"] = pd.Categorical(np.where(data["arm"] == "observation", 20, 5), [20, 10, 5])
    fit = graunt.fit(**colon, formula="dose", baseline="exponential", method="mle")
    totals = data.groupby("dose", observed=True)[["dead", "days"]].sum()
    rates = totals["dead"] / totals["days"]
    assert list(fit.summary["parameter"])[1:] == ["dose[5]"]
    assert fit.effects["median"][0] == pytest.approx(rates[5] / rates[20], rel=1e-6)
    found = fit.predict("survival", times=365, set={"dose": 5})
    assert found["mean"][0] == pytest.approx(np.exp(-365 * rates[5]), rel=1e-6)
    fit.save(tmp_path)
    stored = command("predict", tmp_path, "survival", "--times", 365, "--set", "dose=5")
    assert stored["mean"][0] == pytest.approx(found["mean"][0], rel=1e-12)


def test_keywords_change_a_files_model_and_infinity_survives(trial):
    fit = graunt.fit(trial / "trial-only.toml", baseline="weibull", cure="1", draws=200, chains=2)
    assert "weibull" in repr(fit) and len(fit.draws()) == 400
    assert np.isinf(fit.predict("mean", set={"arm": "observation"})["mean"]).all()


def test_a_whole_number_of_knots_is_a_count_as_in_a_model_file(colon):
    def parameters(knots):
        return len(graunt.fit(**colon, baseline="piecewise", method="mle", knots=knots).summary)

    assert [parameters(own) for own in (3, np.int64(5), [300], 300.0, (9e2, 2e3))] == [
        4,
        6,
        2,
        2,
        3,
    ]


def test_fits_keep_their_names_and_their_order(colon, tmp_path):
    first, second = (
        graunt.fit(**colon, baseline=own, method="mle") for own in ("weibull", "gamma")
    )
    second.save(tmp_path)
    found = graunt.compare({"weibull": first, "fit": tmp_path}, quick=True)
    assert list(found["fit"]) == ["weibull", "fit"]
    assert list(found["aic"]) == [first.record["aic"], second.record["aic"]]
    assert "by gamma" in first.figures(others={"by gamma": second})._repr_html_()


def test_every_other_task_answers(colon, trial, registry, tmp_path):
    model, mle = trial / "trial-only.toml", {"method": "mle"}
    fit = graunt.fit(model, draws=200)
    assert "<svg" in fit.figures()._repr_html_() and "iframe" in fit.report()._repr_html_()
    assert len(fit.assess().table) > 0
    waned = fit.predict(
        "restricted-mean",
        times=20,
        set={"arm": "chemotherapy"},
        versus={"arm": "observation"},
        waning=[5, 10],
        each_draw=True,
    )
    assert len(waned) == 800
    assert len(fit.predict("survival", times=1, newdata=colon["data"].head(9), by="arm")) == 2
    curve = graunt.estimate(**colon, estimator="kaplan-meier", times=100)
    assert curve["mean"][0] == pytest.approx((colon["data"]["days"] > 100).mean(), abs=1e-3)
    assert "619" in graunt.check(model).text and "[model]" in graunt.draft(colon["data"])
    assert len(graunt.families(model, arm="arm", horizon=20, only="weibull", **mle).table) > 0
    assert len(graunt.sweep(trial / "model.toml", arm="arm", horizon=20, knots=[3, 4]).table) > 0
    assert len(graunt.select(**colon, formula="arm + sex", baseline="weibull").table) > 0
    assert len(graunt.partition(fit, fit, horizon=10)) > 0
    assert len(graunt.merge([fit, graunt.fit(model, draws=200, first_chain=5)]).draws()) == 1600
    points = pd.DataFrame({"time": [0, 1, 2], "survival": [1, 0.8, 0.5]})
    assert len(graunt.reconstruct(points, patients=10)) == 10
    assert len(graunt.bulletin(registry / "model.toml", times=5, by="sex").table) > 0
    graunt.simulate(tmp_path / "simulated", patients=3000, hospitals=10)
    simulated = graunt.fit(tmp_path / "simulated/model.toml", method="laplace")
    assert len(simulated.standings(by="hospital")) > 1
    assert simulated.funnel(by="hospital")["funnel"].svg.count("<circle") >= 10
    assert "female" in simulated.plot(by="sex")._repr_svg_()


def test_scenarios_missing_levels_counts_and_benchmarks_answer(tmp_path):
    graunt.simulate(tmp_path, patients=1500, routes=True, missing_stage=0.2)
    data = pd.read_csv(tmp_path / "cohort.csv")
    fit = graunt.fit(tmp_path / "model.toml", data=data, formula="age + route + stage")
    chances = fit.probabilities().groupby("row")["probability"].sum()
    assert len(chances) == data["stage"].isna().sum() and np.allclose(chances, 1)
    move = {"column": "route", "from": ["routine"], "to": ["emergency"]}
    found = fit.scenario({"scenario": [{"name": "late", "move": [move]}]}, times=1)
    assert found.set_index("measure")["lower"]["extra-deaths"] > 0

    table = pd.DataFrame({"age": range(101), "rate": 5e-5 * np.exp(0.09 * np.arange(101))})
    counts = graunt.counts(life_table=table, age=60, times=[0, 2], size=1000)
    assert counts["r"][0] == pytest.approx(1000 * np.exp(-table["rate"][60:62].sum()))
    assert list(graunt.bench(rows=500, backend="fused", seconds=0)["backend"]) == ["fused"]


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs/python-and-r.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(page.split("```python")[1].split("```")[0], encoding="utf-8")
    runpy.run_path("example.py")
    assert capsys.readouterr().out.count("median") == 2
