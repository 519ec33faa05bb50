import numpy as np
import pandas as pd
import pytest
from naive.quantreg import highs, loss, with_intercept
from sklearn.base import clone

import mcq
from mcq.errors import InputError


def simulate(T=120, seed=0):
    values = np.random.default_rng(seed).standard_normal((T, 2))
    values[:, 1] += 0.5 * values[:, 0]
    for t in range(1, T):
        values[t] += values[t - 1] @ [[0.5, 0.1], [-0.2, 0.7]]
    dates = pd.period_range("2000-01", periods=T, freq="M")
    return pd.DataFrame(values * [100, 0.01] + [5, 1], dates, ["gdp", "risk"])


def regressors(values, t, k, lags):
    return np.r_[1, np.concatenate([values[t - j] for j in range(1, lags + 1)]), values[t][:k]]


@pytest.mark.parametrize("tied", [False, True])
def test_every_equation_reaches_the_loss_of_highs(tied):
    values = simulate(70).to_numpy() / [100, 0.01]
    values = values.round() if tied else values
    coef = mcq.QuantileVAR(lags=2, n_quantiles=7).fit(values).coef_
    for (k, quantile), found in coef.iterrows():
        X, y = np.array([regressors(values, t, k, 2) for t in range(2, 70)]), values[2:, k]
        least = loss(X, y, highs(X, y, quantile), quantile)
        assert loss(X, y, found.to_numpy()[: 5 + k], quantile) == pytest.approx(least, rel=1e-9)


def test_paths_follow_the_random_coefficient_form():
    Y = simulate()
    model = mcq.QuantileVAR(lags=2).fit(Y)
    paths, coef = model.simulate(4, 6, random_state=1), model.coef_.to_numpy().reshape(2, 100, -1)
    choices = np.random.default_rng(1).integers(100, size=(4, 2, 6), dtype=np.uint32)
    for i, path in enumerate(paths):
        values = np.vstack([Y.to_numpy()[-2:], np.zeros((4, 2))])
        for h, k in np.ndindex(4, 2):
            values[2 + h, k] = coef[k, choices[h, k, i], : 5 + k] @ regressors(values, 2 + h, k, 2)
        np.testing.assert_allclose(path, values[2:], rtol=1e-9)


def test_forecasts_and_scenarios():
    Y = simulate(400)
    model = mcq.QuantileVAR().fit(Y)
    table = model.forecast(3, quantiles=[0.05, 0.95], n_paths=40_000)
    assert list(table.index) == [1, 2, 3] and table.columns[0] == ("gdp", 0.05)
    grid = np.sort(model.coef_.loc["gdp"].to_numpy()[:, :3] @ np.r_[1, Y.iloc[-1]])
    assert grid[3] <= table.loc[1, ("gdp", 0.05)] + 1e-9 and table.iloc[0, 0] <= grid[6]
    stressed = model.simulate(3, 50, scenario={"gdp": [0.05, None], "risk": 0.95})
    fixed = model.coef_.loc["gdp"].iloc[4, :3] @ np.r_[1, Y.iloc[-1]]
    np.testing.assert_allclose(stressed[:, 0, 0], fixed)
    assert np.ptp(stressed[:, 0, 1]) == 0 and np.ptp(stressed[:, 1, 0]) > 0
    for scenario, cause in [({"x": 0.5}, "not a variable"), ({"gdp": [0.5] * 4}, "longer")]:
        with pytest.raises(mcq.InputError, match=cause):
            model.forecast(3, scenario=scenario)


def test_a_linear_process_has_the_linear_response_and_growth():
    model = mcq.QuantileVAR(n_quantiles=20).fit(simulate(6000) / [100, 0.01])
    response = model.impulse_response("gdp", 3, quantiles=[0.25, 0.75], size=1.0)
    A = np.array([[0.5, -0.2], [0.1, 0.7]])
    expected = [np.linalg.matrix_power(A, h) @ [1, 0.5] for h in range(3)]
    np.testing.assert_allclose(response, np.repeat(expected, 2, axis=1), atol=0.06)
    assert not model.impulse_response("risk", 1)["gdp"].any(axis=None)
    report = model.diagnostics()
    assert report.variance_growth == pytest.approx(
        np.abs(np.linalg.eigvals(A)).max() ** 2, abs=0.04
    )
    assert report.explosive_share == 0 and report.crossing_in_sample.max() < 0.01


def test_crossing_and_explosion_are_reported():
    y = 1.08 ** np.arange(60) + np.random.default_rng(0).standard_normal(60)
    model = mcq.QuantileVAR().fit(y)
    report, slopes = model.diagnostics(horizon=60), model.coef_.to_numpy()
    assert report.variance_growth == pytest.approx((slopes[:, 1] ** 2).mean())
    crossed = np.diff(with_intercept(y[:-1]) @ slopes.T) < -1e-7
    assert report.crossing_in_sample[0] == pytest.approx(crossed.mean()) and crossed.any()
    assert report.explosive_share > 0.9 and "not stable" in repr(report)


def panel_for(Y):
    rng = np.random.default_rng(2)
    common = np.outer(rng.standard_normal(len(Y)), rng.uniform(1, 2, 12))
    return pd.DataFrame(common + rng.standard_normal(common.shape), Y.index)


@pytest.mark.parametrize(
    "model",
    [mcq.QuantileVAR(2), mcq.GarchVAR(), mcq.QuantileFAVAR(), mcq.QuantileFAVAR(factors="iqr")],
)
def test_the_backtest_equals_a_loop_of_fits(model):
    Y = (simulate(64) / [100, 0.01]).round(1)
    panel = panel_for(Y) if isinstance(model, mcq.QuantileFAVAR) else None
    table = mcq.backtest_var(model, Y, 3, "2004-01", 54, panel=panel, n_paths=200, random_state=4)
    rng = np.random.default_rng(4)
    for stop in range(49, 65):
        rows = slice(max(stop - 54, 0), stop)
        fit = clone(model).fit(Y[rows], None if panel is None else panel[rows])
        expected = fit.forecast(3, n_paths=200, random_state=rng)[["gdp", "risk"]]
        np.testing.assert_allclose(table.loc[Y.index[stop - 1]], expected, atol=1e-7)


@pytest.mark.parametrize(
    "model", [mcq.StochasticVolatilityVAR(n_draws=30, burn_in=20), mcq.QuantileFAVAR(factors="iqr")]
)
def test_no_forecast_looks_ahead(model):
    tables = []
    for future in (1, -7):
        Y = simulate(60)
        panel = panel_for(Y) if isinstance(model, mcq.QuantileFAVAR) else None
        for frame in (Y, Y if panel is None else panel):
            frame.iloc[55:] *= future
        tables.append(mcq.backtest_var(model, Y, 2, 50, 45, panel=panel, n_paths=100))
    assert tables[0].iloc[:10].equals(tables[1].iloc[:10]) and not tables[0].equals(tables[1])


@pytest.mark.parametrize("kind", [mcq.QuantileVAR, mcq.GaussianVAR, mcq.StochasticVolatilityVAR])
def test_mistakes_are_named(kind):
    with pytest.raises(mcq.InputError, match="at least 45 rows"):
        kind(lags=4).fit(np.random.default_rng(0).standard_normal((30, 8)))
    Y = simulate()
    with pytest.raises(mcq.InputError, match="see 'flat'"):
        kind().fit(Y.assign(flat=2.0))
    with pytest.raises(mcq.InputError, match=r"'gdp', 'twice' are linearly dependent"):
        kind().fit(Y.assign(twice=2 * Y["gdp"]))


def test_one_variable_may_be_named_alone_and_misshapen_arguments_are_refused():
    Y = pd.DataFrame(np.random.default_rng(0).standard_normal((40, 2)), columns=["gdp", "nfci"])
    model = mcq.QuantileVAR(n_quantiles=10).fit(Y)
    alone = mcq.backtest_var(model, Y, 1, 38, variables="nfci", n_paths=50)
    assert alone.equals(mcq.backtest_var(model, Y, 1, 38, n_paths=50)[["nfci"]])
    with pytest.raises(InputError, match="variables is empty"):
        mcq.backtest_var(model, Y, 1, 38, variables=[])
    with pytest.raises(InputError, match="single number"):
        model.impulse_response("gdp", size=[1, 2])
    with pytest.raises(InputError, match="flat list"):
        model.forecast(2, scenario={"gdp": [[0.1, 0.2]]})
