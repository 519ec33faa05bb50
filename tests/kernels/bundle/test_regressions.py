"""Regressions in lanes end where the exact simplex does, whatever the data and the start."""

import numpy as np
import pytest

from mcq.kernels.bundle.regressions import Targets, in_bundles, regress_each
from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL
from mcq.kernels.solver.single_design import fit_quantiles
from mcq.kernels.solver.vertex import FREE
from tests.naive.quantreg import highs, loss

QUANTILES = np.array([0.001, 0.05, 0.1, 0.25, 1 / 3, 0.5, 0.5, 0.6, 0.75, 0.9, 0.999])
KINDS = {
    "normal": lambda rng, x, y: (x, y),
    "Cauchy": lambda rng, x, y: (x, y / rng.standard_normal(y.shape)),
    "ties": lambda rng, x, y: (x.round(), y.round()),
    "mostly zero": lambda rng, x, y: (x, y * (rng.random(y.shape) < 0.2)),
    "repeated rows": lambda rng, x, y: (np.tile(x, 2), np.tile(y, 2)),
    "exact fit": lambda rng, x, y: (x, y[:, : len(x)] @ x),
    "nearly tied": lambda rng, x, y: (x.round(), y.round() + 1e-7 * y[::-1]),
    "huge": lambda rng, x, y: (x, y * 1e60),
    "tiny": lambda rng, x, y: (x, y * 1e-60),
    "offset": lambda rng, x, y: (x, y + 1e7),
    "unlike units": lambda rng, x, y: (x * np.logspace(-9, 9, len(x))[:, None], y),
    "correlated": lambda rng, x, y: (x[0] + 3e-3 * x, y),
    "nearly dependent": lambda rng, x, y: (x[0] + 1e-4 * x, y),
}


def problem(kind, p, n, missing=0.0):
    rng = np.random.default_rng([p, n])
    x = np.vstack([np.ones(n), rng.standard_normal((p - 1, n))])
    x, y = KINDS[kind](rng, x, x.sum(axis=0) + rng.standard_normal((QUANTILES.size, n)))
    weights = 1.0 * (rng.random(y.shape) >= missing)
    return x, Targets(y * weights, weights)


def in_lanes(x, targets, bases=None):
    coef = np.empty((len(x), QUANTILES.size))
    bases = np.full(coef.T.shape, FREE) if bases is None else bases
    return coef, *regress_each(x, in_bundles(targets), QUANTILES, bases, coef)


def check_against_the_simplex(x, targets, bases=None):
    coef, total, status = in_lanes(x, targets, bases)
    assert status == OPTIMAL
    for ours, y, weights, quantile in zip(coef.T, *targets, QUANTILES, strict=True):
        exact = fit_quantiles(x, y, weights, np.array([quantile]), np.full(len(x), FREE))[0][0]
        np.testing.assert_allclose(ours @ x, exact @ x, rtol=0, atol=1e-10 * np.abs(y).max())
        total -= loss(x.T, y, exact, quantile, weights)
    assert abs(total) <= 1e-11 * np.abs(targets.values).sum()


@pytest.mark.parametrize("missing", [0.0, 0.3])
@pytest.mark.parametrize("kind", KINDS)
def test_the_fits_are_the_exact_simplex_s(kind, missing):
    for p, n in [(1, 20), (2, 63), (3, 64), (4, 100), (5, 30), (8, 200), (9, 60)]:
        check_against_the_simplex(*problem(kind, p, n, missing))


@pytest.mark.parametrize("n", [3, 4, 8191, 8192])
def test_the_fewest_and_the_most_rows(n):
    check_against_the_simplex(*problem("normal", 3, n))


@pytest.mark.parametrize("kind", ["normal", "ties"])
def test_any_start_will_do(kind):
    """Rows may be repeated, missing, or gone from the window."""
    x, targets = problem(kind, 5, 40, missing=0.2)
    for seed in range(10):
        bases = np.random.default_rng(seed).integers(-8, 40, (QUANTILES.size, 5))
        check_against_the_simplex(x, targets, bases)


@pytest.mark.parametrize("kind", ["Cauchy", "ties", "mostly zero"])
def test_the_loss_is_the_linear_programme_s(kind):
    x, targets = problem(kind, 4, 60, missing=0.2)
    least = sum(
        loss(x.T, y, highs(x.T, y, quantile, weights), quantile, weights)
        for y, weights, quantile in zip(*targets, QUANTILES, strict=True)
    )
    assert in_lanes(x, targets)[1] == pytest.approx(least, rel=1e-9)


def test_a_column_of_zeros_is_reported():
    x, targets = problem("normal", 3, 30)
    x[2] = 0.0
    assert in_lanes(x, targets)[2] == DEPENDENT
