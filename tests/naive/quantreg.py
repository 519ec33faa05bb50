import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def loss(X, y, coef, quantile, weights=1.0):
    residual = y - X @ coef
    return float(np.sum(weights * residual * (quantile - (residual < 0))))


def highs(X, y, quantile, weights=None):
    """Coefficients from the textbook linear programme."""
    n, p = X.shape
    weights = np.ones(n) if weights is None else weights
    identity = sparse.identity(n)
    solution = linprog(
        np.r_[np.zeros(p), quantile * weights, (1 - quantile) * weights],
        A_eq=sparse.hstack([X, identity, -identity]),
        b_eq=y,
        bounds=[(None, None)] * p + [(0, None)] * (2 * n),
        method="highs-ds",
        options={"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10},
    )
    assert solution.status == 0
    return solution.x[:p]


def with_intercept(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


def sample_quantile(y, quantile):
    return np.sort(y)[int(np.ceil(quantile * len(y) - 1e-9)) - 1]
