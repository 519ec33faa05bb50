import numpy as np
import pandas as pd
import pytest
from naive import qcov_methods as naive
from naive.quantreg import highs, sample_quantile, with_intercept
from scipy.stats import norm
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq.models.base.resampling import block_indices


def panel(T=70, N=12, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((T, 3))
    X = factors @ rng.standard_normal((3, N)) + rng.standard_normal((T, N))
    y = 2 * factors[:, 0] + factors[:, 1] + 0.5 * rng.standard_normal(T)
    return X * rng.uniform(0.5, 5, N) + rng.normal(0, 3, N), y


def test_quantile_covariance_follows_its_definition_and_keeps_labels():
    X, y = panel()
    expected = [np.cov(y > sample_quantile(y, 0.2), x, ddof=0)[0, 1] for x in X.T]
    found = mcq.quantile_covariance(y, pd.DataFrame(X).add_prefix("x"), 0.2)
    np.testing.assert_allclose(found, expected)
    assert found["x3"] == pytest.approx(mcq.quantile_covariance(y, X[:, 3], 0.2))


def test_quantile_partial_covariance_follows_its_definition():
    X, y = panel()
    design = with_intercept(X[:, :2])
    above = y - design @ highs(design, y, 0.33) > 1e-9
    residuals = X - design @ np.linalg.lstsq(design, X, rcond=None)[0]
    found = mcq.quantile_partial_covariance(y, X, X[:, :2], 0.33)
    np.testing.assert_allclose(found, above @ residuals / len(y), atol=1e-12)
    with pytest.raises(mcq.InputError, match="dependent or constant"):
        mcq.quantile_partial_covariance(y, X, design)


@pytest.mark.parametrize("pass3", ["aggregated", "separate"])
@pytest.mark.parametrize(("ratio", "aggregation"), [(3, "flow"), (4, "stock")])
@pytest.mark.parametrize("given", [False, True])
def test_mixed_frequency_agrees_with_its_twin(ratio, aggregation, pass3, given):
    fine, y = panel(60 * ratio)
    y, X = y[ratio - 1 :: ratio][:57], mcq.stack_subperiods(fine, ratio)
    proxies = X[:57, :2] if given else None
    model = mcq.MixedFrequencyQcov3PRF(0.3, 2, ratio=ratio, aggregation=aggregation, pass3=pass3)
    expected = naive.mixed_frequency(fine, y, 0.3, 2, ratio, aggregation, pass3, proxies)
    np.testing.assert_allclose(model.fit(X[:57], y, proxies, X[57:]).predict(X), expected, 1e-7)


def test_a_ratio_of_one_is_the_plain_filter():
    X, y = panel()
    mixed = mcq.MixedFrequencyQcov3PRF(0.3, 2, ratio=1).fit(X, y)
    np.testing.assert_allclose(mixed.coef_, mcq.Qcov3PRF(0.3, 2).fit(X, y).coef_)


def test_stacking_follows_the_calendar():
    months = pd.date_range("2000-01", periods=9, freq="MS")
    X = pd.DataFrame({"a": np.arange(9.0), "b": -np.arange(9.0)}, months)
    stacked = mcq.stack_subperiods(X, 3, freq="Q")
    assert stacked.loc["2000Q2", ["a[1]", "b[3]"]].tolist() == [3, -5]
    with pytest.raises(mcq.InputError, match="2000Q1 has 2 rows"):
        mcq.stack_subperiods(X.iloc[1:7], 3, freq="Q")
    with pytest.raises(mcq.InputError, match="gap between 2000-03-01 and 2000-07-01"):
        mcq.stack_subperiods(X.drop(months[3:6]), 3, freq="Q")
    with pytest.raises(mcq.InputError, match="multiple of ratio"):
        mcq.stack_subperiods(X, 2)


@pytest.mark.parametrize("deflation", ["mean", "quantile"])
@pytest.mark.parametrize("n_factors", [1, 4])
def test_fast_pqr_agrees_with_its_twin(deflation, n_factors):
    X, y = panel()
    model = mcq.FastPQR(0.3, n_factors, deflation=deflation).fit(X[:67], y[:67], X_latest=X[67:])
    expected = naive.fast_pqr(X, y[:67], 0.3, n_factors, deflation)
    np.testing.assert_allclose(model.predict(X), expected, atol=1e-7)


@pytest.mark.parametrize("deflation", ["mean", "quantile"])
def test_fast_pqr_stops_at_the_rank_of_the_panel(deflation):
    X, y = panel(N=2)
    with pytest.warns(mcq.FewerFactorsWarning):
        model = mcq.FastPQR(0.33, 4, deflation=deflation).fit(np.tile(X, 3), y)
    expected = mcq.QuantileRegression(0.33).fit(X, y).predict(X)
    np.testing.assert_allclose(model.predict(np.tile(X, 3)), expected, atol=1e-8)


@pytest.mark.parametrize("shape", [(71, 12), (41, 60)])
def test_the_automatic_penalty_solves_scikit_learns_problem(shape):
    X, y = panel(*shape)
    ours = mcq.QuantileRegression(0.3, alpha="auto").fit(X, y)
    theirs = QuantileRegressor(quantile=0.3, alpha=1.0).fit(X / ours.alpha_, y)
    assert 0 < np.count_nonzero(ours.coef_) == np.count_nonzero(theirs.coef_) < shape[1]
    np.testing.assert_allclose(ours.coef_, theirs.coef_ / ours.alpha_, atol=1e-8)
    np.testing.assert_allclose(mcq.QRLasso(0.3).fit(X, y).predict(X), ours.predict(X), atol=1e-8)


def test_the_automatic_penalty_is_near_its_normal_limit():
    X = np.random.default_rng(1).standard_normal((500, 10)) * np.arange(1, 11)
    limit = 1.1 * norm.ppf((1 + 0.9**0.1) / 2) * np.sqrt(0.3 * 0.7 / 500) * X.std(axis=0)
    found = mcq.QuantileRegression(0.3, alpha="auto").fit(X, X[:, 0]).alpha_
    np.testing.assert_allclose(found, limit, rtol=0.06)


def test_pcqr_lasso_is_the_lasso_on_forty_components():
    X, y = panel(121, 50)
    components = np.linalg.svd((X - X.mean(axis=0)) / X.std(axis=0))[0][:, :40]
    expected = mcq.QuantileRegression(0.3, alpha="auto").fit(components, y)
    model = mcq.PCQRLasso(0.3).fit(X, y)
    np.testing.assert_allclose(model.predict(X), expected.predict(components), atol=1e-8)
    assert model.selected_.tolist() == np.flatnonzero(expected.coef_).tolist() != []


@pytest.mark.parametrize("model", [mcq.PCQRLasso(0.33), mcq.QRLasso(0.33)])
def test_with_nothing_selected_the_forecast_is_the_sample_quantile(model):
    X, y = panel()[0], np.random.default_rng(5).integers(4, size=70).astype(float)
    np.testing.assert_allclose(model.fit(X, y).predict(X), sample_quantile(y, 0.33))
    assert model.n_factors_ == 0


@pytest.mark.parametrize("window", [None, 30])
@pytest.mark.parametrize(
    "model",
    [
        mcq.MixedFrequencyQcov3PRF(0.25, 2),
        mcq.MixedFrequencyQcov3PRF(
            0.25, 2, ratio=2, aggregation="stock", pass3="separate", standardize=False
        ),
        mcq.FastPQR(0.25, 3),
        mcq.FastPQR(0.25, 3, deflation="quantile"),
        mcq.PCQRLasso(0.25),
        mcq.QRLasso(0.25),
    ],
    ids=repr,
)
def test_a_backtest_equals_refits_that_see_only_the_past(model, window):
    X, y = panel(N=48)
    y, expected = np.roll(y, 2), []
    for t in range(32, 68):
        rows = np.arange(t - 1)[-(window or t) :]
        fit = clone(model).fit(X[rows], y[rows + 2], X_latest=X[t - 1 : t + 1])
        expected.append(fit.predict(X[t])[0])
    found = mcq.backtest(model, X, y, horizon=2, start=32, window=window)
    np.testing.assert_allclose(found.forecast, expected, atol=1e-7)


def test_blocks_are_consecutive_and_favour_no_row():
    rows = block_indices(np.random.default_rng(0), 10, 4000, 4)
    assert (np.diff(rows)[:, [0, 1, 2, 4, 5, 6, 8]] % 10 == 1).all()
    np.testing.assert_allclose(np.bincount(rows.ravel()), 4000, rtol=0.05)


@pytest.mark.parametrize("model", [mcq.Qcov3PRF(0.3, 2), mcq.MixedFrequencyQcov3PRF(0.3)])
@pytest.mark.parametrize("given", [False, True])
def test_the_interval_is_the_percentiles_of_refits(model, given):
    X, y = panel()
    new = pd.DataFrame(X[67:], index=list("abc"))

    def fit(rows):
        return clone(model).fit(X[rows], y[rows], X[rows, :2] if given else None, X[67:])

    draws = [fit(rows).predict(X[67:]) for rows in block_indices(np.random.default_rng(3), 67, 30)]
    found = fit(np.arange(67)).predict_interval(
        new, 0.8, method="percentile", n_draws=30, random_state=3
    )
    np.testing.assert_allclose(found[["lower", "upper"]].T, np.quantile(draws, [0.1, 0.9], axis=0))
    assert found.index.equals(new.index)


def test_bad_settings_are_named():
    X, y = panel()
    for model, cause in [
        (mcq.MixedFrequencyQcov3PRF(ratio=5), "stack_subperiods"),
        (mcq.MixedFrequencyQcov3PRF(aggregation="sum"), "aggregation"),
        (mcq.FastPQR(deflation="median"), "deflation"),
        (mcq.PCQRLasso(max_factors=0), "max_factors"),
        (mcq.QuantileRegression(alpha="cv"), "alpha"),
    ]:
        with pytest.raises(mcq.InputError, match=cause):
            model.fit(X, y)
    for setting in [{"level": 90}, {"block_length": 70}, {"n_draws": 1}]:
        with pytest.raises(mcq.InputError, match=next(iter(setting))):
            mcq.Qcov3PRF().fit(X, y).predict_interval(X, **setting)
    with pytest.raises(NotFittedError):
        mcq.Qcov3PRF().predict_interval(X)


def test_mixed_frequency_refuses_columns_stacked_in_another_way():
    X, y = panel(T=60)
    stacked = mcq.stack_subperiods(pd.DataFrame(X).add_prefix("x"), 3)
    assert mcq.MixedFrequencyQcov3PRF().fit(stacked, y[:20]).n_factors_ == 1
    for columns, ratio in [(stacked, 2), (stacked.sort_index(axis=1), 3)]:
        with pytest.raises(mcq.InputError, match=f"stack_subperiods with ratio={ratio}"):
            mcq.MixedFrequencyQcov3PRF(ratio=ratio).fit(columns, y[:20])
