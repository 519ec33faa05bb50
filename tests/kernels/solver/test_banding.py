import numpy as np
import pytest
from naive.quantreg import highs, loss

import mcq
from mcq.kernels.solver.single_design import fit_quantiles


def draw(kind, n, rng):
    X, y = rng.standard_normal((n, 4)), rng.standard_normal(n)
    if kind == "heavy":
        X, y = rng.standard_cauchy((n, 4)), rng.standard_cauchy(n)
    elif kind == "tied":
        X, y = rng.integers(0, 3, (n, 4)) * 1.0, rng.integers(0, 6, n) * 1.0
    elif kind == "rare":
        X[:, 1] = np.arange(n) < 2
    elif kind == "sorted":
        X[:, 1], y = np.arange(n) / n, np.sort(y)
    elif kind == "mostly exact":
        y *= rng.random(n) < 0.3
    X[:, 0] = 1.0
    return X, y + X[:, 1]


@pytest.mark.parametrize("kind", ["normal", "heavy", "tied", "rare", "sorted", "mostly exact"])
@pytest.mark.parametrize("n", [3000, 40_000])
def test_bands_give_the_fit_of_the_plain_simplex(kind, n):
    rng = np.random.default_rng(0)
    X, y = draw(kind, n, rng)
    levels = np.array([0.0005, 0.01, 0.02, 0.3, 0.49, 0.5, 0.51, 0.99])
    for weights in (np.ones(n), rng.integers(1, 4, n) * 1.0):
        together = mcq.quantreg(X, y, levels, weights)
        for level, found in zip(levels, together.T, strict=True):
            # A start from given rows takes no band.
            plain = fit_quantiles(X.T.copy(), y, weights, np.array([level]), np.arange(4))[0][0]
            np.testing.assert_allclose(found, plain, rtol=1e-7, atol=1e-8)
            np.testing.assert_allclose(mcq.quantreg(X, y, level, weights), plain, 1e-7, 1e-8)


def test_a_banded_fit_reaches_the_loss_of_highs():
    X, y = draw("normal", 2500, np.random.default_rng(1))
    least = loss(X, y, highs(X, y, 0.1), 0.1)
    assert loss(X, y, mcq.quantreg(X, y, 0.1), 0.1) == pytest.approx(least, rel=1e-9)
