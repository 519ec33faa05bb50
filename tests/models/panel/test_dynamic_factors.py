import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import mcq


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((70, 2))
    for t in range(1, 70):
        factors[t] += factors[t - 1] @ [[0.8, 0.1], [0.0, 0.4]]
    X = factors @ rng.standard_normal((2, 12)) + rng.uniform(1, 4, 12) * rng.normal(size=(70, 12))
    return X, factors[:, 0] + rng.standard_normal(70)


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)


def statsmodels_smoother(model, Z):
    k = model.n_factors_
    space = KalmanSmoother(k_endog=Z.shape[1], k_states=k, tolerance=0)
    space.bind(np.ascontiguousarray(Z))
    space["design"], space["obs_cov"] = model.loadings_, np.diag(model.noise_variance_)
    space["transition"], space["state_cov"] = model.transition_, model.shock_covariance_
    space["selection"] = np.eye(k)
    space.initialize_known(np.zeros(k), np.eye(k))
    return space.smooth()


@pytest.mark.parametrize("rows", [9, 70])
def test_likelihood_and_factors_agree_with_statsmodels(data, rows):
    X, y = data[0][:rows], data[1][:rows]
    model = mcq.DynamicFactorRegression(n_factors=2, tol=1e-2).fit(X, y)
    theirs = statsmodels_smoother(model, standardised(X))
    assert model.log_likelihood_ == pytest.approx(theirs.llf_obs.sum(), rel=1e-9)
    np.testing.assert_allclose(model.factors_, theirs.smoothed_state.T, atol=1e-8)


@pytest.mark.filterwarnings("ignore::mcq.ConvergenceWarning")
def test_a_step_is_the_textbook_m_step_and_the_likelihood_rises(data):
    fits = [mcq.DynamicFactorRegression(2, tol=0, max_iter=n).fit(*data) for n in range(1, 9)]
    assert np.all(np.diff([fit.log_likelihood_ for fit in fits]) > 0)
    Z = standardised(data[0])
    found = statsmodels_smoother(fits[2], Z)
    f, cov = found.smoothed_state, found.smoothed_state_cov
    lagged = f[:, 1:] @ f[:, :-1].T + found.smoothed_state_autocov[:, :, :-1].sum(axis=2)
    transition = lagged @ np.linalg.inv(f[:, :-1] @ f[:, :-1].T + cov[:, :, :-1].sum(axis=2))
    shock = (f[:, 1:] @ f[:, 1:].T + cov[:, :, 1:].sum(axis=2) - transition @ lagged.T) / 69
    loadings = Z.T @ f.T @ np.linalg.inv(f @ f.T + cov.sum(axis=2))
    np.testing.assert_allclose(fits[3].transition_, transition, atol=1e-8)
    np.testing.assert_allclose(fits[3].shock_covariance_, shock, atol=1e-8)
    np.testing.assert_allclose(fits[3].loadings_, loadings, atol=1e-8)
    noise = np.diag(Z.T @ Z - loadings @ f @ Z) / 70
    np.testing.assert_allclose(fits[3].noise_variance_, noise, atol=1e-8)


def test_new_rows_are_filtered(data):
    X, y = data
    model = mcq.DynamicFactorRegression(n_factors=2).fit(X[:60], y[:60])
    Z = (X - X[:60].mean(axis=0)) / X[:60].std(axis=0, ddof=1)
    filtered = statsmodels_smoother(model, Z).filtered_state.T
    np.testing.assert_allclose(model.transform(X[60:]), filtered[60:], atol=1e-8)


@pytest.mark.parametrize("kind", [mcq.DynamicFactorRegression, mcq.PCR])
@pytest.mark.parametrize(("horizon", "window"), [(1, None), (3, 40)])
def test_the_path_equals_a_loop_of_fits(data, kind, horizon, window):
    X, y = data
    table = mcq.backtest(kind(n_factors=2), X, y, horizon, start=50, window=window)
    for date, forecast in table["forecast"].items():
        stop = date - 2 * horizon + 1
        start = stop - window if window else 0
        latest = X[stop : date - horizon + 1]
        model = kind(2).fit(X[start:stop], y[start + horizon : stop + horizon], X_latest=latest)
        assert forecast == pytest.approx(model.predict(latest[-1:])[0], abs=1e-6)


def test_pcr_agrees_with_scikit_learn(data):
    X, y = data
    scores = PCA(3).fit_transform(standardised(X))
    expected = LinearRegression().fit(scores, y).predict(scores)
    np.testing.assert_allclose(mcq.PCR(n_factors=3).fit(X, y).predict(X), expected, atol=1e-9)


def test_awkward_panels(data):
    X, y = data
    with pytest.warns(mcq.DroppedSeriesWarning):
        padded = mcq.DynamicFactorRegression(2).fit(np.c_[X, np.ones(70)], y)
    np.testing.assert_allclose(padded.factors_, mcq.DynamicFactorRegression(2).fit(X, y).factors_)
    with pytest.warns(mcq.ConvergenceWarning):
        mcq.DynamicFactorRegression(2, tol=0, max_iter=2).fit(X, y)
    with pytest.raises(mcq.InputError, match="rank is too low"):
        mcq.DynamicFactorRegression(3).fit(X[:, [0, 1, 0, 1, 0]], y)


@pytest.mark.parametrize("first", [0, 35, 39])
def test_rows_that_run_past_the_fit_are_not_counted_twice(data, first):
    X, y = data
    model = mcq.DynamicFactorRegression(n_factors=2, tol=1e-2).fit(X[:40], y[:40])
    apart = np.r_[model.predict(X[:40]), model.predict(X[40:45])]
    np.testing.assert_allclose(model.predict(X[first:45]), apart[first:], rtol=1e-10)


@pytest.mark.parametrize("tol", [None, "small", np.nan])
def test_a_tolerance_that_is_no_number_is_refused(data, tol):
    with pytest.raises(mcq.InputError, match="tol must be"):
        mcq.DynamicFactorRegression(tol=tol).fit(*data)


@pytest.mark.parametrize("window", [None, 25])
def test_later_rows_do_not_touch_a_forecast_by_a_single_bit(data, window):
    X, y = data
    changed = np.vstack([X[:50], 3.0 * X[:49:-1]])
    model = mcq.DynamicFactorRegression(n_factors=2)
    before, after = (mcq.backtest(model, Z, y, start=45, window=window) for Z in (X, changed))
    np.testing.assert_array_equal(before["forecast"][:5], after["forecast"][:5])
    assert (before["forecast"][5:] != after["forecast"][5:]).all()
