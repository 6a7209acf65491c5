"""Draws in ArviZ, against graunt's own figures and a closed form."""

import arviz
import numpy as np
import pandas as pd
import pytest

import graunt


def elpd(data):
    found = arviz.loo(data)
    return found.elpd_loo if arviz.__version__ < "1" else found.elpd


def test_arviz_finds_graunts_names_sizes_and_criterion(colon):
    fit = graunt.fit(**colon, formula="arm + cut(age, breaks = [50, 70])", baseline="log-normal")
    data, ours = fit.to_arviz(), fit.summary.set_index("parameter")
    theirs = arviz.summary(data, round_to="none")
    assert list(theirs.index) == list(ours.index) and len(data.posterior.data_vars) < len(ours)
    np.testing.assert_allclose(theirs["ess_bulk"], ours["ess_bulk"], rtol=0.01)
    assert data.sample_stats["diverging"].dtype == bool and arviz.bfmi(data).min() > 0.3
    assert elpd(data) == pytest.approx(graunt.compare([fit])["looic"][0] / -2, abs=0.1)


def test_a_weighted_row_counts_for_each_of_its_people(colon):
    colon["data"]["copies"] = 1 + np.arange(619) % 3
    fit = graunt.fit(**colon, weight="copies", baseline="exponential")
    expected = graunt.compare([fit])["looic"][0] / -2
    assert elpd(fit.to_arviz()) == pytest.approx(expected, abs=0.1)
    colon["data"]["copies"] = 1.5
    fit = graunt.fit(**colon, weight="copies", weight_kind="frequency", baseline="exponential")
    with pytest.raises(graunt.GrauntError, match="1.5 people"):
        fit.to_arviz()


def test_a_large_cohort_keeps_each_likelihood_with_its_draw(capsys):
    random = np.random.default_rng(1)
    data = pd.DataFrame({"t": random.exponential(2, 20_000), "dead": random.random(20_000) < 0.7})
    fit = graunt.fit(
        data=data, time="t", unit="years", event="dead", baseline="exponential", draws=999
    )
    found = fit.to_arviz()
    assert "2000 of the 3996 draws" in capsys.readouterr().err
    [log_rate] = (own.to_numpy()[..., None] for own in found.posterior.data_vars.values())
    last = data.tail(5)
    expected = last["dead"].to_numpy() * log_rate - last["t"].to_numpy() * np.exp(log_rate)
    np.testing.assert_allclose(found.log_likelihood["patients"][..., -5:], expected, rtol=1e-9)
    assert fit.to_arviz(log_likelihood=False).posterior.sizes["draw"] == 999
