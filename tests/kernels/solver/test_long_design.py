import numpy as np
import pytest

import mcq
from mcq.kernels.solver.long_design import LONG, fit_long


def design(kind, rng):
    X = np.c_[np.ones(LONG), rng.standard_normal((LONG, 3))]
    noise = rng.standard_normal(LONG)
    if kind == "heavy tails":
        X[:, 1], noise = rng.standard_t(2, LONG), rng.standard_cauchy(LONG)
    elif kind == "scales":
        X, noise = X * [1, 1e-8, 1e8, 1], noise * np.exp(X[:, 3])
    elif kind == "ties":
        X, noise = X.round(), noise.round()
    elif kind == "rare dummy":
        X[:, 1] = np.arange(LONG) % 50_000 == 7
    elif kind == "intercept":
        X = X[:, :1].copy()
    return X, X[:, -1] + noise


@pytest.mark.parametrize("quantile", [0.02, 0.5])
@pytest.mark.parametrize(
    "kind", ["plain", "heavy tails", "scales", "ties", "rare dummy", "intercept"]
)
def test_it_gives_the_general_routes_fit_or_leaves_it_to_that_route(kind, quantile):
    X, y = design(kind, np.random.default_rng(0))
    general = mcq.quantreg(X, y, quantile, weights=np.ones(LONG))
    np.testing.assert_allclose(mcq.quantreg(X, y, quantile), general, rtol=1e-9, atol=1e-18)
    if kind in ("plain", "ties", "intercept"):
        assert (fit_long(X, y, quantile) is not None) == (kind == "plain")
