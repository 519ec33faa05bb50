import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from toy_runs import execute

import mcq
from mcq.harness.define.registry import load_registry


@pytest.fixture(scope="module")
def registry():
    return load_registry()


@pytest.fixture
def data():
    folder = Path(os.environ.get("MCQ_DATA", ""))
    if not (folder / "fred-md-2022-07.csv").is_file():
        pytest.skip("MCQ_DATA does not hold FRED-MD")
    return SimpleNamespace(folder=folder)


def test_the_catalogue_lists_the_complete_series(registry, data):
    levels = mcq.read_fred(mcq.data_file("fred-md", data.folder), transform=False)
    complete = levels.loc["1971-01":"2022-06"].dropna(axis="columns")
    assert registry.experiment("qvar.fredmd").design["series"] == list(complete)
    pair = registry.dgp("qvar.series_and_nfci").function(data, "NONBORRES").y
    assert pair.shape == (618, 2)
    np.testing.assert_allclose(pair.NONBORRES, levels.NONBORRES.pct_change().loc[pair.index])


def test_a_forecast_is_stored_at_the_date_of_its_outcome(registry):
    dates = pd.date_range("2000-01", periods=30, freq="MS")
    y = pd.DataFrame({"a": np.arange(30.0), "b": 0.0}, dates)
    perfect = (np.arange(9, 30)[:, None] + np.arange(1, 13)).reshape(-1, 1) * np.ones(19)
    sample = mcq.Sample(y=y, recession=y.a > 20)
    stored = registry.experiment("qvar.fredmd").metrics(pd.DataFrame(perfect), sample)
    assert stored["outcome"].index[0] == dates[10]
    assert np.nanmax(stored["score"]) == 0
    assert np.isnan(stored["score"]).sum(axis=0).tolist() == list(range(12))


def test_wins_losses_and_tests_that_cannot_be_computed_are_counted(registry):
    rng = np.random.default_rng(0)
    outcome = pd.Series(rng.standard_normal(60), pd.date_range("1990-01", periods=60, freq="MS"))

    def values(method, level):
        arrays = {"outcome": outcome, "recession": np.arange(60) > 30}
        arrays |= {"score": level + rng.random((60, 12)), "q05": np.full((60, 12), -1.6)}
        metrics = {name: [each] for name, each in {**arrays, "q95": -arrays["q05"]}.items()}
        return mcq.Values({"series": "GS10"}, method, metrics if level else {}, np.arange(1))

    given = [values("QVAR", 2), values("VAR-N", 3), values("VAR-GARCH", 1), values("VAR-SV", 0)]
    rows = registry.experiment("qvar.fredmd").summarize(iter(given))
    totals = rows[rows.table.str.endswith("by horizon")].groupby(["method", "metric"])
    assert totals.estimate.sum().loc[lambda count: count > 0].to_dict() == {
        ("VAR-GARCH", "losses"): 12,
        ("VAR-N", "wins"): 12,
    }
    assert totals.failures.sum()["VAR-SV", "wins"] == 12
    calibrated = rows[rows.table.str.endswith("calibrated test")].groupby(["method", "metric"])
    assert calibrated.estimate.sum().equals(totals.estimate.sum())
    constant_forecasts = rows[rows.table == "Mincer-Zarnowitz tests"]
    constant_forecasts = constant_forecasts[~constant_forecasts.subset.str.endswith("calibrated")]
    assert set(constant_forecasts.failures) == {1}
    assert set(constant_forecasts.estimate) == {0}


def test_the_papers_test_and_the_calibrated_one_are_counted_apart(registry):
    """Losses that differ by a 12-month sum of noise: h - 1 Newey-West lags reject too often."""
    rng, given = np.random.default_rng(0), []
    dates = pd.date_range("1990-01", periods=60, freq="MS")
    gaps = np.lib.stride_tricks.sliding_window_view(rng.normal(size=(71, 12)), 12, 0).sum(axis=2)
    arrays = {"outcome": pd.Series(0.0, dates), "recession": np.zeros(60, bool)}
    arrays |= dict.fromkeys(("q05", "q95"), np.zeros((60, 12)))
    for method, score in (("QVAR", np.full((60, 12), 50.0)), ("VAR-N", 51 + gaps)):
        metrics = {name: [each] for name, each in {**arrays, "score": score}.items()}
        given.append(mcq.Values({"series": "GS10"}, method, metrics, np.arange(1)))
    rows = registry.experiment("qvar.fredmd").summarize(iter(given))
    found = {}
    for table, variance in (("by horizon", "newey-west"), ("calibrated test", "cosine")):
        found[table] = rows[rows.table.str.endswith(table)].groupby("horizon").estimate.sum()
        pairs = [(np.zeros(61 - h), 1 + gaps[h - 1 :, h - 1], h) for h in range(1, 13)]
        expected = [mcq.diebold_mariano(*each, variance=variance).pvalue <= 0.05 for each in pairs]
        assert found[table].tolist() == expected
    assert found["by horizon"].sum() > found["calibrated test"].sum()


def test_one_series_runs_with_some_of_the_methods(data, tmp_path):
    options = {"where": {"series": "INDPRO"}, "set": {"first": "2021-01", "n_paths": 100}}
    run = execute("qvar.fredmd", methods=["QVAR", "QFAVAR-PCA"], jobs=1, out=tmp_path, **options)
    assert [each.metrics["score"][0].shape for each in run.values()] == [(17, 12)] * 2
    assert set(run.results.method) == {"QVAR", "QFAVAR-PCA"}


@pytest.mark.parametrize("process", ["Gaussian", "GARCH", "SV", "QVAR"])
def test_true_quantiles_agree_with_the_outcomes_and_the_futures(registry, process):
    draw = registry.dgp("qvar.bivariate").function
    sample = draw(np.random.default_rng(1), process, n_origins=20_000, n_futures=20_000)
    for h, quantiles in sample.quantiles.items():
        below = sample.later[h : h + len(quantiles), :1] <= quantiles
        np.testing.assert_allclose(below.mean(axis=0), sample.levels, atol=0.025)
        shares = (sample.futures[h - 1][:, None] <= quantiles[0]).mean(axis=0)
        np.testing.assert_allclose(shares, sample.levels, atol=0.015)


def test_the_simulation_separates_a_right_model_from_a_wrong_one(tmp_path):
    methods = ["QVAR", "VAR-N", "frozen VAR-N"]
    options = {"where": {"process": "QVAR"}, "methods": methods, "reps": 6, "jobs": 1}
    rows = execute("qvar.simulation", out=tmp_path, **options).results.query("horizon == '1'")
    found = rows.set_index(["method", "metric", "origins"]).estimate
    assert 0 < found["QVAR", "excess score", ""] < found["VAR-N", "excess score", ""]
    assert found["frozen VAR-N", "Diebold-Mariano", "510"] > 50
