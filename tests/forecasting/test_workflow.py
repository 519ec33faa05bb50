import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq import forecast
from mcq.forecasting.cautions import trend_warning


def quarterly(columns=2, rows=80, signal=2.0):
    values = np.random.default_rng(0).standard_normal((rows, columns + 1))
    values[1:, 0] += signal * values[:-1, 1]
    dates = pd.date_range("2000", periods=rows, freq="QS")
    return pd.DataFrame(values, dates, ["y", *(f"x{k}" for k in range(columns))])


def monthly_sheet():
    """The target, to 2019Q4, is the sum of ``a`` over its quarter's first two months."""
    rng, dates = np.random.default_rng(1), pd.date_range("2000", "2020-02", freq="MS")
    sheet = pd.DataFrame(rng.standard_normal((len(dates), 3)), dates, ["y", "a", "b"])
    sheet["y"] = (0.1 * sheet.y + sheet.a.shift(1) + sheet.a.shift(2)).where(dates.month % 3 == 0)
    sheet.loc["2020-02", "b"] = np.nan
    return sheet


def highs(X, y, new):
    return QuantileRegressor(quantile=0.31, alpha=0).fit(np.array(X), y).predict([list(new)])[0]


def test_each_horizon_is_what_it_would_be_alone():
    several, alone = (forecast(quarterly(), "y", h, quantiles=0.31) for h in ([1, 3], 3))
    for name in ("latest", "backtest", "league", "drivers"):
        table = getattr(several, name)
        assert table.columns[-1] == "horizon"
        same = table[table["horizon"] == 3].reset_index(drop=True)
        pd.testing.assert_frame_equal(same, getattr(alone, name))
    assert list(several.outlook()["date"]) == ["2020Q1", "2020Q3"]
    assert "Verdict at horizon 3" in repr(several)
    with pytest.raises(mcq.InputError, match="horizons are 1, 3"):
        several.quantiles(2)


def test_an_average_is_forecast_from_the_last_single_value():
    data = quarterly(1)
    found = forecast(data, "y", 4, average=True, quantiles=0.31, methods="QR")
    means = data.y.rolling(4).mean()
    latest = found.latest.query("method == 'QR'").iloc[-1]
    assert latest.raw == pytest.approx(highs(data[:-4], means[4:], data.iloc[-1]))
    np.testing.assert_allclose(found.backtest.actual, means[found.backtest.date])


@pytest.mark.parametrize("sheet", [quarterly(7), monthly_sheet()], ids=["quarterly", "mixed"])
def test_the_future_changes_no_average_at_any_horizon(sheet):
    changed = sheet.copy()
    changed.loc["2015-03":] *= -20
    changed.loc["2015":, "y"] += 9
    changed.loc["2015-02" if "b" in sheet else "2015" :, "b" if "b" in sheet else "x0"] += 5
    options = {"average": True, "quantiles": 0.31, "methods": "Combined"}
    before, after = (forecast(each, "y", [1, 4], **options) for each in (sheet, changed))
    for horizon, last in ((1, "2015-01"), (4, "2015-10")):
        gaps = (before.quantiles(horizon) - after.quantiles(horizon))[0.31].abs()
        assert gaps[:last].max() < 1e-8 < gaps[last:].iloc[1]


def test_monthly_predictors_are_used_to_their_last_month():
    sheet = monthly_sheet()
    found = forecast(sheet, "y", quantiles=0.31)
    y = sheet.y.dropna().to_numpy()
    means = sheet[["a", "b"]].rolling(3).mean()
    X = np.column_stack([y, means.a.iloc[4::3], means.b.iloc[3::3]])
    latest = found.latest.set_index("method")
    assert latest.date["QR"] == pd.Timestamp("2020-01-01")
    assert latest.raw["QR"] == pytest.approx(highs(X[:-1], y[1:], X[-1]))
    assert "a to 2020-02; b to 2020-01" in found.notes[0]
    # Only a member that tells the months apart can leave out the one that is noise.
    assert found.weights.set_index("member").weight.idxmax() == "MF-Qcov3PRF"
    apart = forecast([sheet.y.dropna(), sheet[["a", "b"]]], "y", quantiles=0.31)
    np.testing.assert_allclose(apart.latest.raw, found.latest.raw)


def test_the_mixed_frequency_filter_is_given_each_month():
    sheet = monthly_sheet().iloc[:-2]
    found = forecast(sheet, "y", quantiles=0.31, methods="MF-Qcov3PRF1")
    X = mcq.stack_subperiods(sheet.assign(y=sheet.y.bfill()))
    direct = mcq.backtest(mcq.MixedFrequencyQcov3PRF(0.31), X, X["y[3]"])
    np.testing.assert_allclose(found.quantiles()[0.31].iloc[:-1], direct.forecast)


@pytest.mark.parametrize("method", ["Combined", "QR", "PCQR2", "QAR"])
def test_drivers_add_up_to_the_quantile_and_its_change(method):
    data, options = quarterly(7), {"methods": method, "quantiles": [0.1, 0.11]}
    found = forecast(data, "y", 2, **options)
    previous, latest = found.quantiles()[0.1].iloc[-2:]
    drivers = found.drivers.set_index("driver")
    assert drivers.contribution.sum() == pytest.approx(latest, abs=1e-12)
    assert drivers.change.sum() == pytest.approx(latest - previous, abs=1e-12)
    if method != "QAR":
        grouped = forecast(data, "y", 2, groups={"X0": "g", "x1": "g"}, **options).drivers
        assert grouped.set_index("driver").change["g"] == pytest.approx(
            drivers.change[["x0", "x1"]].sum()
        )


def test_the_baseline_hides_no_series():
    data = quarterly()
    before = forecast(data, "y", quantiles=0.31).drivers.set_index("driver").contribution
    data.iloc[-1, 1] += 1
    after = forecast(data, "y", quantiles=0.31).drivers.set_index("driver").contribution
    assert after["x0"] - before["x0"] == pytest.approx(2, abs=0.5)
    assert after["(baseline)"] == pytest.approx(before["(baseline)"], abs=0.01)


def test_the_probability_at_a_quantile_is_its_level():
    edge = forecast(quarterly(), "y", methods="QR").term_structure.loc[1, 0.25]
    found = forecast(quarterly(), "y", methods="QR", below=edge).probability
    assert found.probability.iloc[-1] == pytest.approx(0.25, abs=0.05)
    past = found.dropna()
    assert ((past.actual < edge) - past.probability).pow(2).mean() < 0.15


def test_the_verdict_tells_signal_from_noise():
    signal, noise = (" ".join(forecast(quarterly(1, 200, s), "y").verdict[1]) for s in (2, 0))
    assert "The panel helped" in signal and "rules out QAR" in signal
    assert "At the 5% quantile alone it helped" in signal
    assert "The panel helped" not in noise and "lower tail looks calibrated" in noise
    assert "used no panel" in repr(forecast(quarterly().y, "y"))


def test_the_verdict_reports_tails_that_are_too_narrow():
    def narrow(level):
        return mcq.QuantileRegression(0.4 + level / 5)

    found = forecast(quarterly(), "y", methods={"narrow": narrow}, quantiles=[0.05, 0.95])
    assert sum("understates the risk" in each for each in found.verdict[1]) == 2


def test_a_trending_level_is_warned_of():
    data = quarterly()
    with pytest.warns(mcq.McqWarning, match="--code y=5"):
        forecast(data.assign(y=100 + (1 + data.y).cumsum()), "y", quantiles=0.5)
    noise = pd.Series(np.random.default_rng(0).standard_normal(300), name="y")
    assert trend_warning(noise.cumsum()) and not trend_warning(noise.ewm(alpha=0.15).mean())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": "yy"}, "did you mean 'y'"),
        ({"horizon": 1.5}, "whole number"),
        ({"horizon": 0}, "1 or more"),
        ({"below": 0, "quantiles": [0.1, 0.5]}, "at least 4 quantiles"),
        ({"below": np.nan}, "finite"),
        ({"tail": 0.3}, "one of the quantiles"),
        ({"methods": "PCQ3"}, "did you mean"),
        ({"groups": {"z": "g"}}, "none of the series"),
        ({"start": "soon"}, "takes a date"),
        ({"data": "file.csv"}, "read_panel"),
    ],
)
def test_a_mistake_is_named(options, words):
    with pytest.raises(mcq.InputError, match=words):
        forecast(**{"data": quarterly(), "target": "y", **options})


@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
def test_housing_starts_beat_the_autoregression():
    path = Path(os.environ.get("MCQ_DATA", ".")) / "fred-md-2025-09.csv"
    if not path.exists():
        pytest.skip("needs fred-md-2025-09.csv in $MCQ_DATA")
    found = forecast(mcq.read_fred(path).iloc[2:], "HOUST", methods="Combined")
    assert found.ranking.set_index("method").relative_loss["Combined"] < 0.98
    assert (found.calibration.hit_rate - found.calibration["quantile"]).iloc[
        [0, -1]
    ].abs().max() < 0.01
