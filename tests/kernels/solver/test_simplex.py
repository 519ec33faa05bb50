import numpy as np
import pytest
from naive.quantreg import highs, loss, with_intercept

from mcq.kernels.solver.line_path import marginal_slopes
from mcq.kernels.solver.scout import new_scout, propose
from mcq.kernels.solver.simplex import OPTIMAL
from mcq.kernels.solver.single_design import fit_quantiles
from mcq.kernels.solver.vertex import FREE

QUANTILES = [0.001, 0.015, 0.1, 0.25, 0.5, 0.75, 0.9, 0.999]


def draw(rng, kind):
    n, p = rng.integers(12, 120), rng.integers(1, 6)
    while True:
        if kind == "continuous":
            X, y = rng.standard_normal((n, p)), rng.standard_cauchy(n)
        else:
            X, y = rng.integers(0, 3, (n, p)) * 1.0, rng.integers(0, 4, n) * 1.0
        if rng.random() < 0.8:
            X[:, 0] = 1.0
        if np.linalg.matrix_rank(X) == p:
            weights = rng.integers(1, 4, n) * 1.0 if rng.random() < 0.5 else np.ones(n)
            return X, y, weights, rng.choice(QUANTILES)


def solve(X, y, weights, quantile, basis):
    coef, status = fit_quantiles(X.T.copy(), y, weights, np.array([quantile]), basis)
    assert status == OPTIMAL
    return coef[0]


@pytest.mark.parametrize("kind", ["continuous", "tied"])
def test_cold_and_warm_starts_reach_the_loss_of_highs(kind):
    rng = np.random.default_rng(1)
    for _ in range(150):
        X, y, weights, quantile = draw(rng, kind)
        least = loss(X, y, highs(X, y, quantile, weights), quantile, weights)
        n, p = X.shape
        for basis in (np.full(p, FREE), rng.choice(n, p, replace=False)):
            found = loss(X, y, solve(X, y, weights, quantile, basis), quantile, weights)
            assert found == pytest.approx(least, rel=1e-9, abs=1e-12)


def test_the_fit_does_not_depend_on_the_start_when_the_optimum_is_not_unique():
    rng = np.random.default_rng(2)
    for _ in range(1500):
        X, y, weights, quantile = draw(rng, "tied")
        n, p = X.shape
        cold = solve(X, y, weights, quantile, np.full(p, FREE))
        warm = solve(X, y, weights, quantile, rng.integers(0, n, p))
        np.testing.assert_allclose(warm, cold, atol=1e-9)


def test_the_basis_certifies_optimality():
    rng = np.random.default_rng(3)
    for _ in range(200):
        X, y, weights, quantile = draw(rng, "continuous")
        basis = np.full(X.shape[1], FREE)
        residual = y - X @ solve(X, y, weights, quantile, basis)
        scores = weights * (quantile - (residual < 0))
        scores[basis] = 0.0
        dual = -np.linalg.solve(X[basis].T, X.T @ scores) / weights[basis]
        assert np.all((dual >= quantile - 1 - 1e-9) & (dual <= quantile + 1e-9))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("decimals", [0, 1, 12])
@pytest.mark.parametrize("window", [25, 1000])
def test_the_path_of_lines_equals_cold_fits(decimals, window, binary):
    rng = np.random.default_rng(4)
    series, y = rng.normal(0, 2, (11, 90)).round(decimals), rng.normal(0, 2, 90).round(decimals)
    series, stops = (series > 0) * 1.0 if binary else series, np.arange(25, 91)
    starts, varies = np.maximum(stops - window, 0), rng.random((stops.size, 11)) < 0.98
    for quantile in (0.04, 0.5, 0.8):
        slopes, status = marginal_slopes(series, y, starts, stops, varies, quantile)
        assert status == OPTIMAL
        for (w, i), slope in np.ndenumerate(slopes):
            rows = slice(starts[w], stops[w])
            X = with_intercept(series[i, rows])
            cold = solve(X, y[rows], np.ones(len(X)), quantile, np.full(2, FREE))
            assert slope == pytest.approx(cold[1] * varies[w, i], abs=1e-9)


def test_the_scout_proposes_the_optimal_basis_and_survives_anything():
    rng, hits = np.random.default_rng(5), 0
    for case in range(400):
        X, y, weights, quantile = draw(rng, "continuous" if case < 200 else "tied")
        n, p = X.shape
        y = y * (1.0 if case < 300 else rng.choice([1e-300, 1e-42, 1e38, 1e150]))
        exact, scouted = np.full(p, FREE), rng.integers(-1, n, p)
        cold = solve(X, y, weights, quantile, exact) if np.abs(y).max() > 1e-100 else None
        propose(new_scout(X.T.copy(), n), y, weights, quantile, scouted)
        assert np.all((scouted >= FREE) & (scouted < n))
        hits += case < 200 and set(scouted) == set(exact)
        if cold is not None:
            warm = solve(X, y, weights, quantile, scouted)
            np.testing.assert_allclose(warm, cold, atol=1e-9 * np.abs(y).max())
    assert hits > 190
