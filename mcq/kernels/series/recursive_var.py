"""A recursive VAR with random coefficients: its quantile fits, and paths drawn from it.

Regressors are ordered as a constant, lag 1 of every variable, lag 2, ..., then the current values.
Equation k uses all of those before variable k's own current value.
"""

import numpy as np
from numpy.typing import NDArray

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel
from mcq.kernels.linalg.dense import copy_into
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import Problem, new_vertex


@kernel
def fit_grid(columns: Floats, quantiles: Floats, bases: Ints) -> tuple[Floats, int]:
    """Coefficients (K, P, quantiles) from ``columns`` (P, n), and a status.

    ``bases`` (K, quantiles, P) holds the last window's bases, and then this one's. A fit whose
    old basis has lost a row starts from the quantile below instead.
    """
    (n_columns, n), n_variables = columns.shape, len(bases)
    coef, weights = np.zeros((n_variables, n_columns, quantiles.size)), np.ones(n)
    for k in range(n_variables):
        p = n_columns - n_variables + k
        vertex = new_vertex(n, p)
        for q in range(quantiles.size):
            basis = bases[k, q, :p]
            if basis.min() >= 0:
                copy_into(vertex.basis, basis)
            problem = Problem(columns[:p], columns[p], weights, FIRST_ROW, n, quantiles[q])
            status = solve(problem, vertex)
            if status != OPTIMAL:
                return coef, status
            copy_into(basis, vertex.basis)
            for j in range(p):
                coef[k, j, q] = vertex.coef[j]
    return coef, OPTIMAL


@kernel
def propagate(coef: Floats, choices: NDArray[np.uint32], paths: Floats) -> None:
    """Turn shocks into paths, in place.

    ``paths`` (lags + horizon, K, paths) holds the last observations and then the shocks. Each
    of ``choices`` (horizon, K, paths) picks the coefficients ``coef[k, :, choice]``.
    """
    horizon, n_variables, n_paths = choices.shape
    lags = len(paths) - horizon
    for h in range(horizon):
        for k in range(n_variables):
            value, choice, intercepts = paths[lags + h, k], choices[h, k], coef[k, 0]
            for i in range(n_paths):
                value[i] += intercepts[choice[i]]
            for j in range(lags * n_variables + k):
                lag = (j // n_variables + 1) % (lags + 1)
                slopes, regressor = coef[k, 1 + j], paths[lags + h - lag, j % n_variables]
                for i in range(n_paths):
                    value[i] += slopes[choice[i]] * regressor[i]
