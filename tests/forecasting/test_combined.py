import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq import Combined
from mcq.evaluation.origins import Origins
from mcq.forecasting.combination import pooling
from mcq.forecasting.combination.path import combine
from mcq.forecasting.combination.regressors import clipped, own_regressors


def sample(rows=90, columns=8, seed=0):
    rng = np.random.default_rng(seed)
    factor = rng.standard_t(3, rows)
    X = np.outer(factor, rng.normal(1, 1, columns)) + rng.standard_normal((rows, columns))
    y = rng.standard_normal(rows)
    for t in range(1, rows):
        y[t] += 0.5 * y[t - 1] + factor[t - 1]
    return X, y


def forecasts(X, y, *args, **options):
    return mcq.backtest(Combined(0.23), X, y, *args, **options)["forecast"].to_numpy()


@pytest.mark.filterwarnings("ignore:The predictors are ignored")
@pytest.mark.parametrize(("horizon", "window", "columns"), [(1, None, 8), (3, 50, 2), (2, None, 0)])
def test_the_backtest_is_a_loop_of_fits(horizon, window, columns):
    X, y = sample(columns=columns)
    found = forecasts(X if columns else None, y, horizon, 15, window)
    for origin in (15, 30, 60, 89 - horizon):
        stop, model = origin - horizon + 1, Combined(0.23, horizon=horizon, window=window)
        rows = (X[:stop], X[stop : origin + 1], X[[origin]]) if columns else (None,) * 3
        model.fit(rows[0], y[horizon : origin + 1], rows[1])
        assert model.predict(rows[2])[0] == pytest.approx(found[origin - 15])
        assert model.weights_ @ model.forecasts_ + model.shift_ == pytest.approx(found[origin - 15])


@pytest.mark.parametrize("horizon", [1, 4, 12])
def test_the_future_changes_no_forecast(horizon):
    X, y = sample(130)
    before = forecasts(X, y, horizon, 70)
    X[101:], y[101:] = -50 * X[101:], 40 - 30 * y[101:]
    after = forecasts(X, y, horizon, 70)
    np.testing.assert_allclose(after[:31], before[:31], atol=1e-8)
    assert abs(after[31] - before[31]) > 1e-3


def test_members_are_the_regressions_that_they_claim_to_be():
    X, y = sample()
    outcomes = np.r_[y[1:], 0]
    (path,) = combine(y[:, None], X, outcomes, Origins(89, 90), np.array([0.23]), 12)
    found, panel = dict(zip(path.names, path.members[:, -1], strict=True)), clipped(X)
    own = own_regressors(y[:, None], 1, 12)

    def highs(design):
        fit = QuantileRegressor(quantile=0.23, alpha=0).fit(design[:-1], y[1:])
        return fit.predict(design[-1:])[0]

    scores = np.linalg.svd((panel - panel.mean(axis=0)) / panel.std(axis=0))[0][:, :3]
    assert found["QAR"] == pytest.approx(highs(y[:, None]))
    assert found["PCQR"] == pytest.approx(highs(np.hstack([own["means"].T, scores])))
    for k, C in ((1, own["clipped means"].T), (2, own["last"].T)):
        model = mcq.Qcov3PRF(0.23, k).fit(
            panel[:-1], y[1:], X_latest=panel[-1:], controls=C[:-1], controls_latest=C[-1:]
        )
        assert found[f"Qcov3PRF{k}"] == pytest.approx(model.predict(panel[-1:], C[-1:])[0])


def test_clipping_uses_the_rows_so_far_and_spares_a_dummy():
    values = np.column_stack([np.random.default_rng(1).standard_cauchy(60), np.eye(60)[40]])
    found = clipped(values)
    for t in range(11, 60):
        low, middle, high = np.quantile(values[: t + 1, 0], [0.25, 0.5, 0.75])
        reach = 3 * (high - low)
        assert found[t, 0] == pytest.approx(np.clip(values[t, 0], middle - reach, middle + reach))
    assert (found[:, 0] != values[:, 0]).any() and found[40, 1] == 1


def test_weights_follow_discounted_loss():
    members, outcomes = np.split(np.random.default_rng(2).standard_normal((4, 40)), [3])
    discounts = 0.5 ** (np.arange(37)[::-1] / pooling.HALF_LIFE)
    record = [mcq.check_loss(outcomes[0, :37], each[:37], 0.1) @ discounts for each in members]
    expected = np.array(record) ** -(
        pooling.POWER * np.sqrt((1 - 0.5 ** (37 / pooling.HALF_LIFE)) / 3)
    )
    found = pooling.member_weights(members, outcomes[0], 0.1, 3)[:, 39]
    np.testing.assert_allclose(found, expected / expected.sum())


def test_tracking_mends_a_wrong_tail():
    outcomes = np.random.default_rng(3).standard_normal(3000)
    too_high = np.full(3000, -1.0)
    mended = too_high + pooling.tracking(too_high, outcomes, 0.05, 1)
    assert np.mean((outcomes < mended)[1000:]) == pytest.approx(0.05, abs=0.01)


def test_units_and_repeated_columns_do_not_matter():
    X, y = sample(columns=2)
    found = forecasts(X, y)
    np.testing.assert_allclose(forecasts(X * [1e8, 1e-8], 1e-8 * y), 1e-8 * found, rtol=1e-6)
    np.testing.assert_allclose(forecasts(X + 1e5, y + 1e5) - 1e5, found, atol=1e-6)
    padded = forecasts(np.column_stack([X, X[:, 0], np.ones(90), y]), y)
    assert np.corrcoef(padded, found)[0, 1] > 0.98


def test_a_target_that_seldom_moves_is_forecast_to_stay():
    y = np.repeat([1.0, 1.25, 2.0], 50)
    table = mcq.backtest(Combined(0.5), sample(150)[0], y, start=30)
    assert np.median(abs(table["forecast"] - table["actual"])) < 0.01


def test_many_rows_are_said_to_be_scenarios():
    X, y = sample()
    model = Combined().fit(pd.DataFrame(X), y)
    with pytest.warns(mcq.McqWarning, match="scenarios"):
        assert list(model.predict(pd.DataFrame(X[:2], ["a", "b"])).index) == ["a", "b"]
    with pytest.raises(mcq.InputError, match="horizon=2"):
        mcq.backtest(Combined(horizon=2), X, y)


def test_rows_out_of_time_order_are_refused():
    dates = pd.date_range("2000", periods=90, freq="MS")
    X, y = pd.DataFrame(sample()[0], dates), pd.Series(sample()[1], dates)
    with pytest.raises(mcq.InputError, match="different orders"):
        Combined().fit(X, y[::-1])
    with pytest.raises(mcq.InputError, match="must rise"):
        Combined().fit(X[::-1], y[::-1])
