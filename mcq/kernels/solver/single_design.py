"""Quantile regressions on one design, with few enough rows for the plain simplex."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel
from mcq.kernels.linalg.conditioning import transpose
from mcq.kernels.linalg.dense import copy_into, dot
from mcq.kernels.solver.scout import new_scout, propose
from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL, solve
from mcq.kernels.solver.vertex import FREE, Problem, new_vertex

# Below this share of its own sum of squares left after the others, a column is nearly dependent.
WELL_CONDITIONED = 1e-6


@kernel
def fit_quantiles(
    columns: Floats, y: Floats, weights: Floats, quantiles: Floats, basis: Ints
) -> tuple[Floats, int]:
    """Coefficients (quantiles, p) for ``columns`` (p, n), and a status.

    ``basis`` (p,) holds the start, and then the last optimal basis.
    """
    p, n = columns.shape
    vertex, coef = new_vertex(n, p), np.zeros((quantiles.size, p))
    copy_into(vertex.basis, basis)
    for q in range(quantiles.size):
        problem = Problem(columns, y, weights, FIRST_ROW, n, quantiles[q])
        if vertex.basis[0] == FREE:
            propose(new_scout(columns, n), y, weights, quantiles[q], vertex.basis)
        status = solve(problem, vertex)
        if status != OPTIMAL:
            return coef, status
        copy_into(coef[q], vertex.coef)
    copy_into(basis, vertex.basis)
    return coef, OPTIMAL


@kernel
def fit_unchecked(X: Floats, y: Floats, quantile: float, out: Floats) -> int:
    """One unweighted fit to ``X`` (n, p), into ``out``.

    The status is DEPENDENT for any data that need care: not finite, or badly conditioned.
    """
    n, p = X.shape
    columns = np.empty((p, n))
    if not (transpose(X, columns) > WELL_CONDITIONED and dot(y, y) < np.inf):
        return DEPENDENT
    coef, status = fit_quantiles(columns, y, np.ones(n), np.full(1, quantile), np.full(p, FREE))
    copy_into(out, coef[0])
    return status
