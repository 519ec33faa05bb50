import numpy as np
import pytest
from arch import arch_model
from scipy import stats
from statsmodels.tsa.api import VAR

import mcq
from mcq.kernels.series import volatility
from mcq.kernels.series.garch import fit_garch, log_likelihood


def garch(rng, n, alpha, beta):
    shocks, variance = rng.standard_normal(n), 1.0
    for t in range(n):
        shocks[t] *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * shocks[t] ** 2 + beta * variance
    return shocks


def test_the_gaussian_var_agrees_with_statsmodels():
    Y = np.random.default_rng(0).standard_normal((150, 3)).cumsum(axis=0) @ np.triu(np.ones(3))
    ours, theirs = mcq.GaussianVAR(lags=2).fit(Y), VAR(Y).fit(2)
    np.testing.assert_allclose(ours.coef_, theirs.params.T, atol=1e-9)
    np.testing.assert_allclose(ours.covariance_, theirs.sigma_u)
    _, lower, upper = theirs.forecast_interval(Y[-2:], 5, alpha=0.1)
    found = ours.forecast(5, [0.05, 0.95], n_paths=50_000).to_numpy().reshape(5, 3, 2)
    assert np.all(np.abs(found - np.dstack([lower, upper])) < 0.012 * (upper - lower)[..., None])


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.85), (0.5, 0.1), (0.0, 0.0), (0.2, 0.79)])
def test_the_garch_likelihood_agrees_with_arch_and_is_maximised(alpha, beta):
    shocks = garch(np.random.default_rng(1), 405, alpha, beta)
    a, b, settled = fit_garch(shocks)
    model, variances = arch_model(shocks, mean="Zero", rescale=False), np.empty(405)
    bounds = np.tile([1e-12, 1e12], (405, 1))
    model.volatility.compute_variance(np.array([1 - a - b, a, b]), shocks, variances, 1.0, bounds)
    best = log_likelihood(shocks, a, b)[0]
    assert settled and best == pytest.approx(
        model.distribution.loglikelihood([], shocks, variances)
    )
    grid = np.linspace(0, 0.99, 67)
    assert (
        best >= max(log_likelihood(shocks, x, y)[0] for x in grid for y in grid if x + y < 1) - 1e-6
    )


def test_garch_forecast_variances_follow_their_recursion():
    y = garch(np.random.default_rng(2), 600, 0.15, 0.8)
    y[-1] = 5.0
    model = mcq.GarchVAR().fit(y)
    intercept, slope = model.coef_.iloc[0]
    scale = model.covariance_.iloc[0, 0]
    shocks = (y[1:] - intercept - slope * y[:-1]) / np.sqrt(scale)
    first = log_likelihood(shocks, model.alpha_[0], model.beta_[0])[1]
    paths = model.simulate(3, 200_000)[:, :, 0]
    later = paths[:, 2] - intercept - slope * paths[:, 1]
    expected = 1 + (model.alpha_[0] + model.beta_[0]) ** 2 * (first - 1)
    np.testing.assert_allclose(
        [paths[:, 0].var(), later.var()], scale * np.r_[first, expected], 0.02
    )


def test_the_sampler_is_calibrated():
    """Simulation-based calibration: a truth drawn from the prior has a uniform posterior rank."""
    rng, n = np.random.default_rng(3), 25
    prior = volatility.Prior(np.array([0.0, 1.0]), np.array([1.0, 4.0]), 2.0, 5.0, 0.4, 1e-12)
    ranks = []
    for _ in range(600):
        columns = np.vstack([np.ones(n), rng.standard_normal(n)])
        theta = rng.normal(prior.mean, prior.precision**-0.5)
        step = prior.scale / rng.gamma(prior.shape)
        h = rng.normal(0, np.sqrt(2.0)) + rng.normal(0, np.sqrt(step), n).cumsum()
        y = theta @ columns + np.exp(h / 2) * rng.standard_normal(n)
        draws = volatility.gibbs(columns, y, prior, np.zeros(n + 1), 0.1, 290, rng)[100::10]
        ranks.append((draws < np.r_[theta, h[-1], step]).sum(axis=0))
    for rank in np.transpose(ranks):
        assert stats.chisquare(np.bincount(rank // 2, minlength=10)).pvalue > 0.001


def test_the_volatility_model_finds_a_rise_in_any_units():
    rng = np.random.default_rng(4)
    Y = rng.standard_normal((500, 2)) * np.where(np.arange(500) < 400, 1, 4)[:, None]
    Y[:, 1] += 0.5 * Y[:, 0]
    model = mcq.StochasticVolatilityVAR(prior_mean=0, n_draws=400, burn_in=200).fit(Y)
    assert np.all((model.volatility_ > 2.5) & (model.volatility_ < 6.5))
    np.testing.assert_allclose(model.coef_, [[0, 0, 0, 0], [0, 0, 0, 0.5]], atol=0.15)
    table = model.forecast(2, [0.05, 0.95])
    assert 4 < table.iloc[0, 1] < 11
    np.testing.assert_allclose(model.fit(Y * 1024).forecast(2, [0.05, 0.95]), table * 1024)
