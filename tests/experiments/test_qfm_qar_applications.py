"""The empirical applications of qfm and qar, on small parts of their designs."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from toy_runs import execute

import mcq

QUICK = {"starts": 1, "first": "1990Q1", "last": "1990Q2", "tol": 1e-2}


def real(name):
    path = Path(os.environ.get("MCQ_DATA", "")) / name
    if not path.is_file():
        pytest.skip(f"needs {name} in $MCQ_DATA")
    return path


@pytest.fixture
def run(tmp_path):
    """A run without its reports, since drawing is the slow part."""
    return lambda name, **options: execute(name, jobs=1, quiet=True, out=tmp_path / name, **options)


def saved(path, values, start, freq, columns=None):
    dates = pd.date_range(start, periods=len(values), freq=freq, name="date")
    pd.DataFrame(values, dates, columns or [f"s{j}" for j in range(values.shape[1])]).to_csv(path)
    return str(path)


def by_metric(found):
    assert not found.results["failures"].any()
    return found.results.set_index("metric")["estimate"]


def test_the_upper_tail_of_fred_qd_has_one_factor_that_pca_misses(run):
    real("fred-qd-2019-09.csv")
    options = {"where": {"tau": 0.99}, "set": {"starts": 1}}
    counts = run("qfm.table7", **options).results
    assert list(counts["estimate"]) == [8, 1, 1]
    assert by_metric(run("qfm.table8", **options)).to_dict() == pytest.approx({"f1": 0.27}, abs=0.1)


def test_the_inflation_benchmark_is_least_squares_with_bic_lags(run):
    levels = mcq.read_fred(real("fred-qd-2019-09.csv"), transform=False)["CPIAUCSL"]
    where = {"target": "inflation", "period": "full"}
    (found,) = run("qfm.table10", set=QUICK, where=where, methods=["AR"]).values()
    y = 100 * np.log(levels).diff(4).loc["1960":"1989"].to_numpy()
    fits = [sm.tsa.AutoReg(y, lags, hold_back=4).fit() for lags in range(1, 5)]
    expected = min(fits, key=lambda fit: fit.bic).forecast(1)[0]
    assert found.metrics["forecast"][0].loc["1990-01-01"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "method", "cell", "origin"),
    [
        ("qfm.table10", "AR+PCA+QFA90+QFA99", {"period": "full"}, "12/1/1989"),
        ("qfm.figure3", "AR+QFA", {"horizon": 4}, "3/1/1989"),
    ],
)
def test_a_forecast_ignores_all_data_after_its_origin(run, tmp_path, name, method, cell, origin):
    source = real("fred-qd-2019-09.csv")
    table = pd.read_csv(source, index_col=0).astype(float)
    later = table.index.get_loc(origin) + 1
    table.iloc[later:] *= np.random.default_rng(0).uniform(0.9, 1.1, table.iloc[later:].shape)
    table.iloc[later + 5, 1] = np.nan
    table.to_csv(tmp_path / source.name)
    options = {"set": QUICK, "where": {"target": "GDP", **cell}, "methods": [method]}
    true, altered = (
        next(run(name, data=folder, **options).values()).metrics["forecast"][0].to_numpy()
        for folder in (source.parent, tmp_path)
    )
    np.testing.assert_allclose(altered[0], true[0], rtol=1e-9)
    assert not np.allclose(altered[1], true[1])


@pytest.mark.parametrize("name", ["qfm.table9", "qfm.figure4"])
def test_a_missing_panel_says_how_to_give_one(run, name):
    with pytest.raises(mcq.InputError, match="--set panel=FILE"):
        run(name, set={"panel": ""})


def driven_panel(path, cause, rng):
    """Forty annual series from 1917, whose one factor follows last year's cause."""
    factor = (cause[:-1] - cause.mean()) / cause.std() + 0.5 * rng.standard_normal(102)
    X = np.outer(factor, rng.uniform(1, 2, 40)) + rng.standard_normal((102, 40))
    return saved(path, X, "1917", "YS")


def test_table9_finds_a_planted_cause_and_no_other(run, tmp_path):
    rng = np.random.default_rng(0)
    cause, unrelated = rng.standard_normal((2, 103))
    panel = driven_panel(tmp_path / "panel.csv", cause, rng)

    def outcome(series, start="1916"):
        given = {"panel": panel, "cause": saved(tmp_path / "x.csv", series[:, None], start, "YS")}
        return run("qfm.table9", where={"tau": 0.5}, set={**given, "starts": 2})

    assert by_metric(outcome(cause)).to_dict() == pytest.approx({"f1": 0}, abs=1e-9)
    assert by_metric(outcome(unrelated))["f1"] > 0.01
    assert "first at 1917-01-01" in next(outcome(cause, "1950").values()).failures[0]


def test_table9_takes_world_emissions_by_default(run, tmp_path):
    table = pd.read_csv(real("owid-annual-co2-per-country-to-2021.csv"))
    world = table[(table["Code"] == "OWID_WRL") & table["Year"].between(1915, 2018)]
    growth = np.diff(np.log(world.iloc[:, -1].to_numpy()))
    panel = driven_panel(tmp_path / "panel.csv", growth, np.random.default_rng(0))
    found = run("qfm.table9", where={"tau": 0.5}, set={"panel": panel, "starts": 2})
    assert by_metric(found)["f1"] < 1e-9


def test_figure4_recovers_a_planted_volatility_factor(tmp_path):
    rng = np.random.default_rng(0)
    market, scale = rng.standard_normal(120), rng.uniform(0.5, 3, 120)
    X = np.outer(market, rng.uniform(0.5, 1, 150)) + scale[:, None] * rng.normal(size=(120, 150))
    given = {"panel": saved(tmp_path / "returns.csv", X, "1980", "MS"), "starts": 1}
    found = mcq.run("qfm.figure4", set=given, jobs=1, quiet=True, out=tmp_path)
    assert by_metric(found)["range"] > 0.85
    assert abs(by_metric(found)["median_f1"]) < 0.3
    assert np.corrcoef(next(found.values()).metrics["spread"][0], scale)[0, 1] > 0.85
    assert (tmp_path / "volatility.png").is_file()


def test_the_uk_stand_in_has_the_papers_dates_and_says_what_it_is(run):
    prices = mcq.read_fred(real("uk-md-2024-04-raw.csv"), transform=False)["CPI_ALL"]
    found = run("qar.table2", where={"m": 5, "target": "growth"}, methods=["QAR"])
    series = next(found.values()).metrics["series"][0]
    ratio = prices["2018-04":"2018-06"].mean() / prices["2017-04":"2017-06"].mean()
    assert len(series) == 109
    assert series["inflation"].iloc[-1] == pytest.approx(100 * np.log(ratio))
    assert "stand-in" in found.experiment.title
    assert list(found.results["panel"]) == ["UK-MD stand-in"]


def test_a_supplied_uk_panel_shows_its_omitted_factor(run, tmp_path):
    rng = np.random.default_rng(0)
    factor, X = rng.standard_normal(110), rng.standard_normal((109, 32))
    X[:, 2:] += np.outer(factor[1:], rng.standard_normal(30))
    X[:, 0] += 3 * factor[:-1]
    names = ["ABMI", "CPI", *(f"s{j}" for j in range(30))]
    panel = saved(tmp_path / "uk.csv", X, "1991-04", "QS", names)
    options = {"where": {"m": 5}, "methods": ["QAR", "FA-QAR"], "data": tmp_path}
    found = run("qar.table2", set={"panel": panel, "growth": "ABMI"}, **options).results
    p = found.set_index(["target", "method"])["estimate"]
    assert p["growth", "QAR"] < 0.05 < min(p["growth", "FA-QAR"], p["inflation", "QAR"])
    unnamed = run("qar.table2", set={"panel": panel}, **options)
    assert "--set growth=COLUMN" in next(unnamed.values()).failures[0]
    saved(panel, X, "1991-04", "QS", ["GDP", *names[1:]])
    named = run("qar.table2", set={"panel": panel}, **options)
    assert named.results["published"].count() == 3
