import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression

import mcq
from mcq.errors import DroppedSeriesWarning, FewerFactorsWarning, InputError


def draw(seed=0, T=60, N=25, noise=1.0):
    rng = np.random.default_rng(seed)
    f = rng.standard_normal((T, 3)) * [1, 2, 3]
    X = f @ rng.standard_normal((3, N)) + rng.standard_normal((T, N)) + 5
    y = 2 + f[:, 0] + 0.5 * f[:, 1] + noise * rng.standard_normal(T)
    return X, y, f[:, :2] + rng.standard_normal((T, 2))


def scaled(X):
    return (X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0, ddof=1)


def ols(regressors, values):
    seen = ~np.isnan(values)
    return np.linalg.lstsq(np.c_[np.ones(seen.sum()), regressors[seen]], values[seen])[0]


def naive_passes(Z, y, proxies):
    loadings = np.array([ols(proxies, series)[1:] for series in Z.T])
    factors = np.array([ols(loadings, row)[1:] for row in Z])
    coef = ols(factors, y)
    return factors, coef[1:], coef[0] + factors @ coef[1:]


def with_gaps(X):
    X = np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X)
    X[:20, 0] = X[-2:, 1:6] = np.nan
    return X


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("automatic", [False, True])
def test_fit_is_the_three_passes(gaps, automatic):
    X, y, proxies = draw()
    X = with_gaps(X) if gaps else X
    model = mcq.ThreePassFilter(3).fit(X, y, None if automatic else proxies)
    if automatic:
        proxies = y[:, None]
        for _ in range(2):
            proxies = np.c_[proxies, y - naive_passes(scaled(X), y, proxies)[2]]
    factors, beta, fitted = naive_passes(scaled(X), y, proxies)
    np.testing.assert_allclose(model.factors_, factors, atol=1e-8)
    np.testing.assert_allclose(model.factor_coef_, beta, atol=1e-8)
    np.testing.assert_allclose(model.predict(X), fitted, atol=1e-8)


def test_closed_form_and_theorems_3_to_5():
    X, y, proxies = draw()
    (T, N), Z, units = X.shape, scaled(X), X.std(axis=0, ddof=1)
    model = mcq.ThreePassFilter().fit(X, y, proxies)
    W = (np.eye(N) - 1 / N) @ Z.T @ proxies
    omega = W @ np.linalg.inv(W.T @ Z.T @ Z @ W) @ W.T
    alpha = omega @ Z.T @ y
    eta = y - y.mean() - Z @ alpha
    covariance = omega @ (Z.T * eta**2) @ Z @ omega
    np.testing.assert_allclose(model.coef_ * units, alpha)
    np.testing.assert_allclose(model.intercept_ + X @ model.coef_, y - eta)
    np.testing.assert_allclose(
        model.summary(of="series", se="paper").std_error * units, np.diag(covariance) ** 0.5
    )
    interval = model.predict_interval(X, kind="rotated_mean")
    np.testing.assert_allclose(interval.std_error**2, np.diag(Z @ covariance @ Z.T))
    F = model.factors_ - model.factors_.mean(axis=0)
    bread = np.linalg.inv(F.T @ F / T)
    beta_covariance = bread @ (F.T * eta**2) @ F @ bread / T**2
    np.testing.assert_allclose(model.summary(se="paper").std_error ** 2, np.diag(beta_covariance))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_without_the_constant_it_is_pls(count):
    X, y, _ = draw()
    model = mcq.ThreePassFilter(count, pass2_constant=False).fit(X[:50], y[:50])
    expected = PLSRegression(count).fit(X[:50], y[:50]).predict(X[50:])
    np.testing.assert_allclose(model.predict(X[50:]), expected.ravel())


class Refitted(mcq.ThreePassFilter):
    def predict(self, X):
        return super().predict(X)


@pytest.mark.parametrize("window", [None, 25])
@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("count", [1, 3, "bic", "proxies"])
def test_the_path_over_origins_equals_refitting(count, constant, window):
    X, y, proxies = draw(noise=0.5)
    y = np.roll(y, 2)
    count, proxies = (1, proxies) if count == "proxies" else (count, None)
    fast, slow = (
        mcq.backtest(kind(count, pass2_constant=constant), X, y, 2, window=window, proxies=proxies)
        for kind in (mcq.ThreePassFilter, Refitted)
    )
    pd.testing.assert_frame_equal(fast, slow, rtol=1e-8)


def test_an_unbalanced_backtest_uses_only_what_is_known():
    X, y, _ = draw()
    X = with_gaps(X)
    forecast = mcq.backtest(mcq.ThreePassFilter(2), X, y, start=50).forecast
    model = mcq.ThreePassFilter(2).fit(X[:50], y[1:51], X_latest=X[50:51])
    assert forecast.iloc[0] == pytest.approx(model.predict(X[50:51])[0])
    with pytest.raises(InputError, match="NaN"):
        mcq.backtest(mcq.PCR(), X, y)


def test_a_ragged_row_goes_through_pass_2():
    X, y, _ = draw()
    model, row = mcq.ThreePassFilter(2).fit(X, y), X[-1:].copy()
    row[0, 5:] = np.nan
    expected = ols(model.loadings_[:5], scaled(X)[-1, :5])[1:]
    np.testing.assert_allclose(model.transform(row)[0], expected)
    assert model.predict_interval(row).std_error[0] > model.predict_interval(X[-1:]).std_error[0]


@pytest.mark.parametrize("N", [25, 80])
def test_degrees_of_freedom_match_finite_differences(N):
    X, y, _ = draw(T=40, N=N, noise=0.2)
    model = mcq.ThreePassFilter("bic").fit(X, y)
    assert model.bic_.size >= 3
    assert model.n_factors_ == model.bic_.argmin() + 1
    for count, freedom in enumerate(model.degrees_of_freedom_[:5], 1):
        fitted = lambda y, k=count: mcq.ThreePassFilter(k).fit(X, y).predict(X)  # noqa: E731
        slopes = [(fitted(y + step) - fitted(y - step)) @ step for step in 1e-5 * np.eye(40)]
        assert freedom == pytest.approx(sum(slopes) / 2e-10, abs=1e-3)
        error = ((y - fitted(y)) ** 2).sum()
        bic = error / 40 * (1 + np.log(40) * freedom / (40 - freedom))
        assert model.bic_[count - 1] == pytest.approx(bic)


def test_factors_used_is_the_mean_over_origins():
    X, y, _ = draw(noise=0.5)
    model = mcq.ThreePassFilter("bic")
    counts = [model.fit(X[:t], y[:t], X_latest=X[t : t + 1]).n_factors_ for t in range(30, 60)]
    assert mcq.factors_used(model, mcq.Sample(X, y))["factors"] == pytest.approx(np.mean(counts))


@pytest.mark.parametrize(("scales", "count"), [([1.0], 1), ([0.7, 1.5], 2)])
def test_intervals_cover_what_they_name(scales, count):
    rng, hits = np.random.default_rng(2), []
    for _ in range(120):
        f = rng.standard_normal((130, count + 1)) * [*scales, 1.0]
        X = f @ rng.standard_normal((count + 1, 100)) + rng.standard_normal((130, 100))
        mean = f[:, :count].sum(axis=1)
        y = mean + rng.standard_normal(130)
        model = mcq.ThreePassFilter(count).fit(X[:120], y[:120])
        for kind, truth in (("conditional_mean", mean), ("outcome", y)):
            interval = model.predict_interval(X[120:], kind=kind)
            hits.append(((interval.lower < truth[120:]) & (truth[120:] < interval.upper)).mean())
    np.testing.assert_allclose(np.reshape(hits, (-1, 2)).mean(axis=0), 0.95, atol=0.04)


def test_short_series_and_repeated_proxies_are_reported():
    X, y, proxies = draw()
    with pytest.warns(FewerFactorsWarning):
        assert mcq.ThreePassFilter().fit(X, y, proxies[:, [0, 0, 1]]).n_factors_ == 2
    frame = pd.DataFrame(X).assign(empty=np.nan)
    with pytest.warns(DroppedSeriesWarning, match="empty"):
        model = mcq.ThreePassFilter().fit(frame, y)
    np.testing.assert_allclose(model.predict(frame), mcq.ThreePassFilter().fit(X, y).predict(X))
    assert model.summary(of="series").estimate["empty"] == 0


def test_bad_input_is_named():
    X, y, proxies = draw()
    dated = pd.DataFrame(X.copy(), index=pd.period_range("2000-01", periods=60, freq="M"))
    dated.iloc[3] = np.nan
    for message, call in {
        "2000-04": lambda: mcq.ThreePassFilter().fit(dated, y),
        "or 'bic'": lambda: mcq.ThreePassFilter("aic").fit(X, y),
        "no proxies": lambda: mcq.ThreePassFilter("bic").fit(X, y, proxies),
        "balanced panel": lambda: mcq.ThreePassFilter("bic").fit(with_gaps(X), y),
        "balanced training": lambda: mcq.ThreePassFilter().fit(with_gaps(X), y).summary(),
        "level": lambda: mcq.ThreePassFilter().fit(X, y).predict_interval(X, 95),
        "kind": lambda: mcq.ThreePassFilter().fit(X, y).predict_interval(X, kind="mean"),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_a_saturated_fit_has_no_standard_errors():
    X, y, _ = draw(T=4)
    model = mcq.ThreePassFilter(3).fit(X, y)
    for ask in (model.summary, lambda: model.predict_interval(X)):
        with pytest.raises(InputError, match="at least 5 training rows"):
            ask()


def test_pass2_constant_must_be_true_or_false():
    with pytest.raises(InputError, match="pass2_constant"):
        mcq.ThreePassFilter(pass2_constant="False").fit(*draw()[:2])
