import numpy as np
import pandas as pd
import pytest
from naive import three_pass
from naive.quantreg import sample_quantile
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression, QuantileRegressor, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

import mcq
from mcq import PCQR, PQR, Qcov3PRF, backtest
from mcq.errors import DroppedSeriesWarning, FewerFactorsWarning, InputError
from mcq.models.base.sharing import shared_work


@pytest.fixture(params=[Qcov3PRF(0.25, 3), PQR(0.25), PCQR(0.25, 3)], ids=repr)
def model(request):
    return clone(request.param)


def panel(rows=80, series=30, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((rows, 4))
    X = factors @ rng.standard_normal((4, series)) + rng.standard_normal((rows, series))
    y = np.roll(factors[:, :2].sum(axis=1), 1) + rng.standard_normal(rows)
    return X * rng.uniform(0.5, 3, series) + rng.normal(0, 5, series), y


def labelled(X, y):
    dates = pd.period_range("1990Q1", periods=len(X), freq="Q")
    return pd.DataFrame(X, dates, [f"s{j}" for j in range(X.shape[1])]), pd.Series(y, dates)


def loop(model, X, y, horizon, start, window=None, proxies=None):
    forecasts = []
    for origin in range(start, len(y) - horizon):
        pairs = np.arange(origin - horizon + 1)[-(window or len(y)) :]
        extras = {} if proxies is None else {"proxies": proxies[pairs]}
        if isinstance(model, Qcov3PRF | PQR | PCQR):
            extras["X_latest"] = X[pairs[-1] + 1 : origin + 1]
        fitted = clone(model).fit(X[pairs], y[pairs + horizon], **extras)
        forecasts.append(fitted.predict(X[[origin]])[0])
    return forecasts


def assert_equals_loop(model, X, y, *design, proxies=None):
    found = backtest(model, X, y, *design, proxies=proxies)["forecast"]
    assert_allclose(found, loop(model, X, y, *design, proxies=proxies), atol=1e-6)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("window", [None, 32])
@pytest.mark.parametrize("horizon", [1, 4])
def test_all_origins_at_once_equal_a_loop(model, horizon, window, standardize):
    assert_equals_loop(model.set_params(standardize=standardize), *panel(), horizon, 40, window)


@pytest.mark.parametrize("window", [None, 40])
def test_hundreds_of_origins(model, window):
    assert_equals_loop(model, *panel(330), 4, 45, window)


@pytest.mark.parametrize("window", [None, 30])
def test_more_series_than_rows(model, window):
    assert_equals_loop(model, *panel(60, 150), 1, 30, window)


@pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")
@pytest.mark.parametrize("window", [None, 32])
@pytest.mark.parametrize("ties", ["rounded", "floor", "everywhere"])
def test_tied_data(model, ties, window):
    X, y = panel(100)
    y = np.maximum(y, -1.0) if ties == "floor" else y.round()
    assert_equals_loop(model, X.round() if ties == "everywhere" else X, y, 1, 40, window)


@pytest.mark.parametrize("level", [0, 1e8, -1e8])
def test_pqr_on_tied_data_does_not_depend_on_the_first_origin(level):
    X, y = panel(100)
    X, y = X.round() + level, y.round()
    early, late = (backtest(PQR(0.25), X, y, 1, start, 32)["forecast"] for start in (32, 50))
    assert_allclose(early.loc[51:], late, atol=1e-6)


def test_a_rolling_window_forgets_an_outlier(model):
    X, y = panel(110)
    X[20, :5] *= 1e8
    found = backtest(model, X, y, 1, 40, 40)["forecast"].loc[63:]
    assert_allclose(found, loop(model, X, y, 1, 62, 40), atol=1e-6)


@pytest.mark.parametrize(
    ("model", "count"), [(Qcov3PRF(0.4), 2), (PQR(0.4, pass2_constant=False), 1)]
)
def test_supplied_proxies(model, count):
    X, y = panel(320, 10)
    assert_equals_loop(model, X, y, 4, 45, 40, proxies=X[:, :count] + y[:, None])


@pytest.mark.parametrize(
    ("model", "twin", "option"),
    [
        (Qcov3PRF(0.1, 3), three_pass.qcov3prf, 3),
        (PQR(0.1), three_pass.pqr, True),
        (PCQR(0.1, 6), three_pass.pcqr, 6),
    ],
)
def test_forecasts_equal_the_paper(model, twin, option):
    X, y = panel(104, 40)
    expected = [twin(X[: t + 1], y[1 : t + 1], 0.1, option)[-1] for t in (100, 101, 102)]
    assert_allclose(backtest(model, X, y, start=50)["forecast"].iloc[-3:], expected, atol=1e-6)


def test_sharing_work_changes_nothing():
    X, y = panel()
    models = [Qcov3PRF(0.1, 2), Qcov3PRF(0.1, 3), Qcov3PRF(0.1, 1), Qcov3PRF(0.5, 1), PCQR(0.1, 2)]
    expected = [backtest(model, X, y) for model in models]
    with shared_work():
        for model, table in zip(models, expected, strict=True):
            pd.testing.assert_frame_equal(backtest(model, X, y), table)


@pytest.mark.parametrize("window", [None, 32])
@pytest.mark.parametrize("horizon", [1, 4])
def test_values_after_the_origin_change_nothing(model, horizon, window):
    X, y = panel()
    before = backtest(model, X, y, horizon, 40, window).drop(columns="actual")
    other_X, other_y = panel(seed=1)
    X[56:], y[56:] = 1e3 * other_X[56:], 1e3 * other_y[56:]
    after = backtest(model, X, y, horizon, 40, window).drop(columns="actual")
    assert_allclose(after.loc[: 55 + horizon], before.loc[: 55 + horizon], atol=1e-10)
    assert after["forecast"][56 + horizon] != before["forecast"][56 + horizon]


@pytest.mark.parametrize(("window", "first"), [(None, 0), (10, 87)])
def test_the_rows_that_an_estimator_sees(window, first):
    seen = {}

    class Recorder:
        def fit(self, X, y, proxies, X_latest):
            seen.update(X=X[:, 0], y=y, proxies=proxies[:, 0], latest=X_latest[:, 0])

        def predict(self, X):
            return X[:, 0]

    dates = np.arange(105.0)
    table = backtest(Recorder(), dates, dates, 4, 100, window, proxies=dates)
    assert_array_equal(seen["X"], np.arange(first, 97))
    assert_array_equal(seen["y"], np.arange(first + 4, 101))
    assert_array_equal(seen["proxies"], seen["X"])
    assert_array_equal(seen["latest"], [97, 98, 99, 100])
    assert table.to_dict("index") == {
        104: {"forecast": 100, "actual": 104, "benchmark": seen["y"].mean()}
    }


def test_a_series_flat_in_one_window_is_left_out_of_it(model):
    X, y = labelled(*panel())
    X.iloc[20:53, 3] = 0.1
    with pytest.warns(DroppedSeriesWarning, match="in 1 window.*'s3'"):
        found = backtest(model, X, y, window=32)["forecast"]
    without = backtest(model, X.drop(columns="s3"), y, window=32)["forecast"]
    assert list(found.index[np.isclose(found, without, rtol=0, atol=1e-7)]) == [X.index[53]]


@pytest.mark.parametrize("quantile", [0.01, 0.99])
def test_the_run_goes_on_when_proxies_coincide(quantile):
    X, y = panel(120)
    with pytest.warns(FewerFactorsWarning):
        proxies = np.column_stack([y, y + 0.3 * X[:, 0]])
        assert_equals_loop(Qcov3PRF(quantile), X, y, 1, 50, 50, proxies=proxies)


@pytest.mark.filterwarnings("ignore::mcq.errors.FewerFactorsWarning")
@pytest.mark.parametrize("quantile", [0.01, 0.97, 0.99])
def test_automatic_proxies_in_the_far_tails(quantile):
    assert_equals_loop(Qcov3PRF(quantile, 3), *panel(120), 1, 50, 50)


@pytest.mark.parametrize(
    ("regressor", "quantile"),
    [
        (LinearRegression(), None),
        (DecisionTreeRegressor(random_state=0), None),
        (make_pipeline(StandardScaler(copy=False), Ridge()), None),
        (QuantileRegressor(quantile=0.2, alpha=0), 0.2),
        (
            GradientBoostingRegressor(loss="quantile", alpha=0.2, n_estimators=2, random_state=0),
            0.2,
        ),
        (make_pipeline(StandardScaler(), PQR(0.2)), 0.2),
        (GridSearchCV(PCQR(0.2), {"n_factors": [1, 2]}, cv=TimeSeriesSplit(2)), 0.2),
        (TransformedTargetRegressor(QuantileRegressor(quantile=0.2, alpha=0)), 0.2),
    ],
)
def test_any_regressor_with_its_own_benchmark(regressor, quantile):
    X, y = panel(50, 5)
    table = backtest(regressor, *labelled(X, y), 2, 44, 30)
    assert_allclose(table["forecast"], loop(regressor, X, y, 2, 44, 30), atol=1e-8)
    targets = [y[t - 29 : t + 1] for t in range(44, 48)]
    expected = [sample_quantile(v, quantile) if quantile else v.mean() for v in targets]
    assert_allclose(table["benchmark"], expected)


def test_the_call_can_give_the_quantile_of_the_benchmark():
    X, y = panel(300, 3)
    expected = [sample_quantile(y[1 : t + 1], 0.1) for t in range(20, 299)]
    assert_allclose(backtest(PCQR(), X, y, start=20, quantile=0.1)["benchmark"], expected)


def test_a_subclass_is_run_through_its_own_predict():
    class Shifted(PQR):
        def predict(self, X):
            return super().predict(X) + 1

    X, y = panel(40, 5)
    assert_allclose(backtest(Shifted(), X, y)["forecast"], backtest(PQR(), X, y)["forecast"] + 1)


def test_results_are_labelled_by_target_date():
    X, y = labelled(*panel())
    table = backtest(PQR(), X, y, 4, "2000Q1")
    pd.testing.assert_series_equal(table["actual"], y.loc["2001Q1":], check_names=False)
    pd.testing.assert_frame_equal(backtest(PQR(), X, y, 4), table)
    X.index = y.index = range(1940, 2020)
    assert_array_equal(backtest(PQR(), X, y, 4, 1980), table)


def test_rows_that_no_pair_uses_may_be_missing():
    X, y = panel()
    expected = backtest(PQR(), X, y, 4)
    X[-4:] = y[:4] = np.nan
    pd.testing.assert_frame_equal(backtest(PQR(), X, y, 4), expected)
    assert np.isnan(y[:4]).all()


def test_a_missing_target_is_reported_at_its_own_row():
    X, y = panel()
    y[10] = np.nan
    with pytest.raises(InputError, match=r"y contains NaN: row 10\."):
        backtest(PQR(), X, y, 4)
    with pytest.raises(InputError, match="y contains NaN: 1992Q3"):
        backtest(PQR(), *labelled(X, y), 4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"horizon": 0}, "horizon"),
        ({"window": 1}, "window"),
        ({"window": 79}, "at least 81 rows"),
        ({"start": 79}, "must lie between"),
        ({"start": "2050Q1"}, "must lie between"),
        ({"start": "soon"}, "neither a row number nor a date"),
        ({"y": np.zeros(79)}, "y has 79"),
        ({"y": pd.Series(np.zeros(80))}, "share one calendar"),
        ({"estimator": PQR}, "estimator object"),
        ({"estimator": Ridge(), "proxies": np.zeros(80)}, "does not use proxies"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    X, y = labelled(*panel())
    with pytest.raises(InputError, match=cause):
        backtest(**{"estimator": PQR(), "X": X, "y": y} | change)


def test_dates_must_rise():
    X, y = labelled(*panel())
    with pytest.raises(InputError, match="must rise"):
        backtest(PQR(), X[::-1], y[::-1])


def test_flat_lines_through_a_tied_target_make_no_factor():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((200, 5)), 0.2 + rng.choice([-0.1, 0, 0, 0, 0.1], 200)
    with pytest.warns(mcq.FewerFactorsWarning, match="0 of 1 factors were used in 99 windows"):
        forecasts = mcq.backtest(mcq.PQR(0.5), X, y).forecast
    np.testing.assert_allclose(forecasts, 0.2, rtol=1e-12)


def test_a_component_that_only_the_latest_row_has_gets_no_slope():
    rng = np.random.default_rng(1)
    X, y = np.c_[rng.standard_normal(50), np.ones(50)], rng.standard_normal(50)
    with pytest.warns(mcq.FewerFactorsWarning, match="got no slope"):
        model = mcq.PCR(2).fit(X, y, X_latest=[[0.5, 3.0]])
    np.testing.assert_allclose(model.predict(X), np.polyval(np.polyfit(X[:, 0], y, 1), X[:, 0]))
