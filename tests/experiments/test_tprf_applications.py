"""The tprf applications: no look-ahead, independent regressions, and the real files."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import mcq

DEFAULT_FOLDER = SimpleNamespace(folder=None)


@pytest.fixture
def recursive(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return importlib.import_module("experiments.tprf._recursive")


@pytest.fixture
def tprf_data(recursive):
    return importlib.import_module("dgps.tprf_data")


@pytest.fixture
def calendar():
    """The target, two proxies and 12 predictors, with tails heavy enough for outliers."""
    values = np.random.default_rng(0).standard_t(1.5, (60, 15))
    return pd.DataFrame(values, pd.date_range("1990", periods=60, freq="QS"))


def sample_of(tprf_data, frame):
    return tprf_data._aligned(frame.iloc[:, 3:], frame[0], 4, proxies=frame[[1, 2]])


def need(*keys):
    for key in keys:
        try:
            mcq.data_file(key)
        except mcq.InputError:
            pytest.skip(f"{key} is not in MCQ_DATA or the cache")


@pytest.mark.parametrize("partial", [True, False])
def test_changing_the_future_changes_no_forecast(recursive, tprf_data, calendar, partial):
    changed = calendar.copy()
    changed.loc["2003-07":] = 50 * changed.loc["2003-07":] + 100
    for method in (
        mcq.ThreePassFilter(),
        mcq.PCR(2),
        recursive.Reads(mcq.ThreePassFilter(), proxies=True),
        recursive.Reads(LinearRegression(), "lags"),
    ):
        before, after = (
            recursive.forecasts(method, sample_of(tprf_data, frame), 2003, partial, 6)
            for frame in (calendar, changed)
        )
        pd.testing.assert_frame_equal(before.loc[:"2003-07"], after.loc[:"2003-07"], rtol=1e-12)
        assert (before["forecast"] != after["forecast"]).loc["2003-10":].all()


def test_partialling_equals_one_regression_with_the_lags(recursive, tprf_data, calendar):
    sample = sample_of(tprf_data, calendar)
    last = recursive.forecasts(LinearRegression(), sample, 2004, True, 0).iloc[-1]
    y = calendar[0].to_numpy()
    lags = np.array([y[t - 4 : t] for t in range(4, 60)])
    for name, X in (("benchmark", lags), ("forecast", np.c_[lags, calendar.iloc[3:-1, 3:]])):
        expected = LinearRegression().fit(X[:-1], y[4:-1]).predict(X[-1:])
        assert last[name] == pytest.approx(expected.item())
    assert last["mean"] == pytest.approx(y[4:-1].mean())


def test_without_partialling_it_is_a_backtest(recursive, tprf_data, calendar):
    ours = recursive.forecasts(mcq.PCR(2), sample_of(tprf_data, calendar), 2003, False, 0)
    theirs = mcq.backtest(mcq.PCR(2), calendar.iloc[3:, 3:], calendar[0].iloc[3:], start="2002-10")
    np.testing.assert_allclose(ours[["forecast", "benchmark"]], theirs[["forecast", "benchmark"]])


def test_an_outlier_becomes_the_median_of_the_five_before_it(recursive):
    X = np.arange(20.0)[:, None]
    X[10] = 1000
    expected = np.r_[np.arange(10), 7, np.arange(11, 20)]
    np.testing.assert_array_equal(recursive.without_outliers(X, 6)[:, 0], expected)


def test_price_dividend_ratio_of_a_steady_portfolio(tprf_data):
    gains = pd.DataFrame({"a": 0.01}, pd.date_range("2000", periods=24, freq="MS"))
    expected = np.log(1.01**12 / (0.003 * (1.01**12 - 1) / 0.01))
    np.testing.assert_allclose(tprf_data.log_price_dividend(gains + 0.003, gains), expected)
    with pytest.raises(mcq.InputError, match="a has no positive dividend in 2000"):
        tprf_data.log_price_dividend(gains, gains)


def test_the_workbook_gives_the_stated_panel(tprf_data):
    need("stock-watson")
    whole, early = (tprf_data.stock_watson(DEFAULT_FOLDER, "GDP", last=n) for n in (2009, 1990))
    assert whole.X.shape == (195, 103)
    assert not set(whole.X) & set(tprf_data.TARGETS.values())
    np.testing.assert_allclose(whole.proxies[:, 0], whole.lags[:, 0])
    pd.testing.assert_frame_equal(whole.X.loc[:"1990"], early.X)
    with pytest.raises(mcq.InputError, match="Housing Starts"):
        tprf_data.stock_watson(DEFAULT_FOLDER, "Gold")


def test_the_portfolios_give_the_market_return(tprf_data):
    need("french", "french-ex-dividends")
    sample = tprf_data.french(DEFAULT_FOLDER)
    assert sample.X.shape == (65, 25)
    # The US market lost about 37% in 2008.
    assert np.expm1(sample.y["2008-01-01"]) == pytest.approx(-0.37, abs=0.015)


def test_a_table_takes_other_forecasters(tmp_path):
    need("stock-watson")
    methods = ["AR", "Theory-3PRF", "PCR2", "PCQR1"]
    options = {"methods": methods, "set": {"start": 2007}, "jobs": 1, "quiet": True}
    results = mcq.run("tprf.table6", out=tmp_path, **options).results
    table = results.pivot(index="method", columns="metric", values="estimate")
    assert table.loc[methods].notna().all(axis=None)
    assert table.loc["AR", "r2"] == 0
    assert table["p_best"].idxmax() == table["r2"].idxmax()
