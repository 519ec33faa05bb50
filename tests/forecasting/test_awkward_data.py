import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq import forecast
from mcq.forecasting import scoring, verdict
from mcq.reports.forecasts.page import page


def table(rows=80, columns=2, frequency="QS"):
    values = np.random.default_rng(0).standard_normal((rows, columns + 1))
    values[1:, 0] += values[:-1, 1]
    dates = pd.date_range("2000", periods=rows, freq=frequency)
    return pd.DataFrame(values, dates, ["y", *(f"x{k}" for k in range(columns))])


@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
@pytest.mark.parametrize("mixed", [False, True])
def test_later_holes_ends_and_rows_change_no_forecast(mixed):
    data = table(240, 12, "MS")
    if mixed:
        data["y"] = data.y.where(data.index.month % 3 == 0)
    options = {"quantiles": 0.31, "start": "2010", "window": 30, "lags": 2, "average": True}
    changed = data[:"2018"].copy()
    changed.loc["2015-01":"2015-08", "x0"] = np.nan
    changed.loc["2015-03":, "x1"] = np.nan
    changed.loc["2015":, "x2"] = 1e9
    before, after = (forecast(each, "y", 2, **options).backtest for each in (data, changed))
    last = "2015-04" if mixed else "2015-02"
    np.testing.assert_allclose(*(t.raw[t.date <= last] for t in (before, after)), atol=1e-6)


@pytest.mark.filterwarnings("ignore:carried", "ignore:dropped")
def test_a_quarter_dated_by_its_first_month_is_not_known_then():
    data = table(120, 1, "MS")
    data["x0"] = data.x0.where(data.index.month % 3 == 1)
    changed = data.copy()
    changed.loc["2008-07", "x0"] += 50
    options = {"quantiles": 0.31, "methods": "QR", "carry": 2}
    before, after = (forecast(each, "y", **options) for each in (data, changed))
    gaps = (before.quantiles() - after.quantiles())[0.31].abs()
    assert gaps[:"2008-09"].max() == 0 < gaps["2008-10-01"]
    assert "x0 counts as known only when its period ends" in before.notes[0]


def test_a_panel_that_was_never_used_is_not_judged():
    with pytest.warns(mcq.McqWarning, match="ignored at 40 of 40 origins"):
        found = forecast(table(), "y", quantiles=0.31, window=12, methods="Combined")
    assert found.verdict[1][1].startswith("The panel was not tried")
    assert "PCQR at 40" in found.notes[0]
    assert found.weights.set_index("member").stand_in[["QAR", "PCQR"]].tolist() == [False, True]
    assert "ignored at 40 of 40 origins" in page(found, {})


def test_a_handful_of_forecasts_decides_nothing():
    found = forecast(table(), "y", quantiles=0.5, start="2019")
    assert found.league.dm_pvalue.isna().all() and found.ranking.included.all()
    assert "too few forecasts" in found.verdict[1][0]


def tail_words(actual, quantile, steps=1):
    actual = pd.Series(actual, dtype=float)
    forecasts = pd.DataFrame({0.05: quantile}, actual.index)
    return verdict.on_calibration(scoring.calibration(forecasts, actual, steps))[0]


@pytest.mark.parametrize("quantile", [0.0, 1e-16, -1e-16])
def test_outcomes_on_their_quantile_did_not_fall_below_it(quantile):
    words = tail_words([0, 0, 0, 1] * 50, quantile)
    assert "looks calibrated: 0.0% of outcomes fell below the 5% quantile, and 75.0% on it" in words
    assert "understates the risk: 25.0%" in tail_words([-1, 0, 0, 1] * 50, quantile)


def test_a_tail_far_from_its_level_never_looks_calibrated():
    assert "off its level" in tail_words([1] * 40 + [-1] * 11 + [1] * 40, 0.0, steps=12)


def test_a_biased_median_is_reported():
    methods = {"high": lambda level: mcq.QuantileRegression(0.9)}
    assert "median is too high" in repr(forecast(table(), "y", quantiles=0.5, methods=methods))


def test_a_floor_is_warned_of():
    data = table()
    with pytest.warns(mcq.McqWarning, match="lowest value, 0, on"):
        found = forecast(data.assign(y=data.y.clip(0)), "y", below=0, methods="QR")
    assert "equalled 0" in found.verdict[1][-1] and "lowest value" in found.cautions[0]


def test_a_regression_goes_on_without_a_column_that_is_flat_so_far():
    data = table().assign(crisis=lambda t: 1.0 * (t.index.year == 2019) * (t.index.month > 9))
    with pytest.warns(mcq.McqWarning, match="QR: Flat .*crisis"):
        found = forecast(data, "y", quantiles=0.31, methods="QR")
    X = data.iloc[:, :3].to_numpy()
    expected = QuantileRegressor(quantile=0.31, alpha=0).fit(X[:-1], X[1:, 0]).predict(X[-1:])
    assert found.quantiles()[0.31].iloc[-1] == pytest.approx(expected[0])
    assert found.drivers.set_index("driver").contribution["crisis"] == 0


def test_only_a_method_that_was_asked_for_stops_the_forecast():
    data = table().assign(twice=lambda t: 2 * t.x0)
    with pytest.warns(mcq.McqWarning, match="Left out of the comparison, QR: .*dependent"):
        assert set(forecast(data, "y", quantiles=0.31).league.method) == {"Combined", "QAR"}
    with pytest.raises(mcq.InputError, match="dependent"):
        forecast(data, "y", quantiles=0.31, methods="QR")


def test_a_late_target_on_trading_days_has_every_date():
    data = table(100, 1, "B")
    data = data.drop(data.index[-2])
    data.iloc[-2:, 0] = np.nan
    dates = forecast(data, "y", [0, 2], quantiles=0.31, methods="QR").outlook()["date"]
    assert dates.tolist() == ["2000-05-19", "2000-05-23"]


def test_large_values_print_in_full_and_no_series_passes_for_the_baseline():
    data = (table() + 19000).rename(columns={"x0": "(baseline)"})
    found = forecast(data, "y", quantiles=0.31, methods="QR")
    assert "e+04" not in repr(found) and found.drivers.driver.is_unique


def test_a_nowcast_uses_the_months_of_its_own_quarter():
    sheet = table(245, 1, "MS")
    sheet["y"] = (sheet.x0.rolling(3).mean() + 1e-3 * sheet.y).where(sheet.index.month % 3 == 0)
    truth, sheet.loc["2020-03", "y"] = sheet.y["2020-03-01"], np.nan
    found = forecast(sheet, "y", [0, 1], quantiles=0.5, methods="QR")
    assert found.term_structure.loc[0, 0.5] == pytest.approx(truth, abs=0.01)
    assert "x0 to 2020-03" in found.notes[0] and "x0 to 2020-05" in found.notes[-1]


def test_a_probability_that_contradicts_the_quantiles_is_flagged():
    quantiles = pd.Series([-3, -0.1, 1, 2], [0.05, 0.25, 0.75, 0.95])
    assert "between 25% and 75%" in verdict.on_misfit(0.2, 0, quantiles)[0]
    assert not verdict.on_misfit(0.3, 0, quantiles) + verdict.on_misfit(0.01, -4, quantiles)


def test_a_confidence_set_that_keeps_a_far_worse_method_is_called_weak():
    columns = {"method": ["A", "B"], "check_loss": [1, 4], "mcs_pvalue": [1, 0.2], "included": True}
    ranking = pd.DataFrame(columns)
    assert "keeps B, whose loss was 4.0 times the best" in verdict.on_confidence_set(ranking)
    assert "weak" not in verdict.on_confidence_set(ranking.assign(check_loss=[1, 1.2]))
