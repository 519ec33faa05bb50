"""Controls enter the last pass directly, and the factors come from what they leave."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from naive.quantreg import highs, with_intercept
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import mcq
from mcq.models.panel.forecaster import PanelForecaster, has_compiled_path

MEAN = [
    mcq.PCR(2),
    mcq.PCR("ER", max_factors=4),
    mcq.ThreePassFilter(2),
    mcq.ThreePassFilter("bic", max_factors=3),
    mcq.LeastAngle(3),
    mcq.TargetedPCR(2, 6),
]
ALL = [
    *MEAN,
    mcq.DynamicFactorRegression(1),
    mcq.Qcov3PRF(0.3, 2),
    mcq.Qcov3PRF(0.3, 2, standardize=False),
    mcq.MixedFrequencyQcov3PRF(0.3, 2),
    mcq.PQR(0.3),
    mcq.PCQR(0.3, 2),
    mcq.FastPQR(0.3, 2),
    mcq.FastPQR(0.3, 2, deflation="quantile"),
    mcq.PCQRLasso(0.3, max_factors=4),
    mcq.QRLasso(0.3),
]


def sample(n=70, width=12):
    rng = np.random.default_rng(5)
    f, C = rng.standard_normal((n, 2)), rng.standard_normal((n, 2)) + np.array([3.0, -1.0])
    X = f @ rng.standard_normal((2, width)) + C @ rng.standard_normal((2, width))
    return X + rng.standard_normal(X.shape), 2 * f[:, 0] + C[:, 0] + rng.standard_normal(n), C


def net(values, C, n):
    design = with_intercept(C)
    return values - design @ np.linalg.lstsq(design[:n], values[:n], rcond=None)[0]


def forecast(model, X, y, C, n=66):
    model = clone(model).fit(X[:n], y[:n], X_latest=X[n:], controls=C[:n], controls_latest=C[n:])
    return pickle.loads(pickle.dumps(model)).predict(X, C)


@pytest.mark.parametrize("model", MEAN[:3] + MEAN[4:], ids=repr)
def test_least_squares_methods_run_on_the_residuals(model):
    (X, y, C), n = sample(), 66
    Z, u = net(X, C, n), net(y, C, n)
    expected = y - u + clone(model).fit(Z[:n], u[:n], X_latest=Z[n:]).predict(Z)
    np.testing.assert_allclose(forecast(model, X, y, C), expected, atol=1e-8)


@pytest.mark.parametrize("name", ["Qcov3PRF", "PQR", "PCQR"])
def test_quantile_methods_match_their_steps(name):
    (X, y, C), n = sample(), 66
    Z = net(X, C, n)
    Z = (Z - Z.mean(axis=0)) / Z.std(axis=0, ddof=1)

    def fitted(*columns):
        design = with_intercept(np.column_stack([*columns, C]))
        return design @ highs(design[:n], y[:n], 0.3)

    def second_pass(loadings):
        return np.linalg.lstsq(with_intercept(loadings), Z.T, rcond=None)[0][1:].T

    if name == "Qcov3PRF":
        expected, loadings = fitted(), []
        for _ in range(2):
            above = (y - expected)[:n] > 1e-8
            loadings.append((above - above.mean()) @ Z[:n])
            expected = fitted(second_pass(np.transpose(loadings)))
    elif name == "PQR":
        slopes = [highs(with_intercept(np.c_[z, C])[:n], y[:n], 0.3)[1] for z in Z.T]
        expected = fitted(second_pass(np.array(slopes)[:, None]))
    else:
        expected = fitted(np.linalg.svd(Z)[0][:, :2])
    model = mcq.PQR(0.3) if name == "PQR" else getattr(mcq, name)(0.3, 2)
    np.testing.assert_allclose(forecast(model, X, y, C), expected, atol=1e-6)


@pytest.mark.parametrize("model", ALL, ids=repr)
def test_what_the_controls_explain_changes_no_factor(model):
    X, y, C = sample()
    moved = X + (C - C[:66].mean(axis=0)) @ np.arange(24.0).reshape(2, 12)
    found = forecast(model, moved, y + C @ [5.0, -2.0], C @ [[1.0, 2.0], [0.0, 3.0]] + 7)
    np.testing.assert_allclose(found - C @ [5.0, -2.0], forecast(model, X, y, C), atol=1e-6)


@pytest.mark.parametrize(("horizon", "window"), [(1, None), (3, 40)])
@pytest.mark.parametrize("model", ALL, ids=repr)
def test_the_backtest_is_a_loop_of_fits_and_ignores_the_future(model, horizon, window):
    X, y, C = sample()
    y, X[:, 4] = np.roll(y, horizon), 2 * C[:, 1] + 1
    found = mcq.backtest(model, X, y, horizon, 60, window, controls=C).forecast.to_numpy()
    for t, value in enumerate(found, 60):
        stop = t - horizon + 1
        rows = slice(stop - (window or stop), t + 1)
        own = forecast(model, X[rows], y[horizon:][rows], C[rows], stop - rows.start)[-1]
        assert value == pytest.approx(own, abs=1e-6)
    X[63:], y[63:], C[63:] = X[63:] * 9, y[63:] - 50, C[63:] + 40
    changed = mcq.backtest(model, X, y, horizon, 60, window, controls=C).forecast
    np.testing.assert_allclose(changed[:3], found[:3], atol=1e-9)


@pytest.mark.parametrize("model", [mcq.Qcov3PRF(0.3), mcq.FastPQR(0.3, 2), mcq.PCR()], ids=repr)
def test_a_control_is_left_out_while_it_is_flat(model):
    X, y, C = sample()
    wide = pd.DataFrame({"a": C[:, 0], "crisis": 1.0 * (np.arange(70) > 63), "b": C[:, 1]})
    with pytest.warns(mcq.DroppedSeriesWarning, match="5 windows.*'crisis'"):
        found = mcq.backtest(model, X, y, start=60, controls=wide).forecast
    expected = mcq.backtest(model, X, y, start=60, controls=C).forecast
    np.testing.assert_allclose(found[:5], expected[:5], atol=1e-8)


@pytest.mark.parametrize("model", [mcq.Qcov3PRF(0.3, 2), mcq.ThreePassFilter(2)], ids=repr)
def test_coefficients_add_up_and_controls_are_matched_by_name(model):
    X, y, C = sample()
    X, C = pd.DataFrame(X), pd.DataFrame(C, columns=["a", "b"])
    model = clone(model).fit(X, y, controls=C)
    expected = model.intercept_ + X @ model.coef_ + C @ model.control_coef_
    np.testing.assert_allclose(model.predict(X, C[["b", "a"]]), expected)
    assert model.predict(X.iloc[-1], C.iloc[-1]).item() == pytest.approx(expected.iloc[-1])
    with pytest.raises(mcq.InputError, match="fitted with controls"):
        model.predict(X)
    with pytest.raises(mcq.InputError, match="controls_latest"):
        model.fit(X, y, X_latest=X[:1], controls=C)
    with pytest.raises(mcq.InputError, match="fitted without controls"):
        model.fit(X, y).predict(X, C)
    with pytest.raises(mcq.InputError, match="takes no controls"):
        mcq.backtest(LinearRegression(), X, y, controls=C)


def test_a_panel_with_gaps_takes_controls():
    X, y, C = sample()
    whole = mcq.ThreePassFilter(2).fit(X, y, controls=C).predict(X, C)
    X[3, 2] = np.nan
    model = mcq.ThreePassFilter(2).fit(X, y, controls=C)
    design = np.c_[model.factors_, C]
    np.testing.assert_allclose(
        model.predict(X, C), LinearRegression().fit(design, y).predict(design)
    )
    assert np.abs(model.predict(X, C) - whole).mean() < 0.05
    assert mcq.backtest(model, X, y, start=66, controls=C).forecast.notna().all()


def test_only_the_built_in_fit_and_predict_are_compiled():
    X, y, C = sample()
    public = [getattr(mcq, name) for name in dir(mcq) if name[0].isupper()]
    kinds = {k for k in public if isinstance(k, type) and issubclass(k, PanelForecaster)}
    assert kinds >= {type(model) for model in ALL}
    for kind in kinds:
        assert has_compiled_path(kind(), X)
        assert has_compiled_path(type("Renamed", (kind,), {})(), X)
        for name in ("fit", "predict"):
            disguised = functools.wraps(getattr(kind, name))(lambda self: None)
            assert not has_compiled_path(type("Own", (kind,), {name: disguised})(), X)

    class Raised(mcq.PCR):
        def predict(self, X, controls=None):
            return super().predict(X, controls) + 1

    own, plain = (mcq.backtest(m, X, y, start=66, controls=C) for m in (Raised(), mcq.PCR()))
    np.testing.assert_allclose(own.forecast, plain.forecast + 1)


@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
@pytest.mark.parametrize("model", [mcq.PQR(0.1), mcq.DynamicFactorRegression()])
def test_ties_and_outliers_do_not_part_a_backtest_from_its_fits(model):
    rng = np.random.default_rng(2)
    X, y = rng.standard_normal((70, 30)).round(), rng.standard_normal(70).round()
    if isinstance(model, mcq.DynamicFactorRegression):
        y[[30, 50, 60]] = 1e6
    C = np.c_[y, abs(y)]
    forecasts = mcq.backtest(model, X, y, window=20, controls=C).forecast
    for t, forecast in enumerate(forecasts, start=20):
        past, now = slice(t - 20, t), slice(t, t + 1)
        model.fit(X[past], y[1:][past], X_latest=X[now], controls=C[past], controls_latest=C[now])
        assert model.predict(X[now], C[now])[0] == pytest.approx(forecast, rel=1e-6, abs=1e-6)
