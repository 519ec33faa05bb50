"""A quantile regression in each window of a backtest, each starting from the last basis."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import Problem, is_above, new_vertex, release


@kernel
def fit_windows(
    factors: Floats, y: Floats, starts: Ints, stops: Ints, quantile: float
) -> tuple[Floats, Bools, Ints]:
    """Regress ``y`` (rows,) on an intercept and each window's own ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k), which rows lie strictly above each fit
    (windows, rows), and each window's status.
    """
    n_windows, k, n_rows = factors.shape
    columns, weights = np.ones((k + 1, n_rows)), np.ones(n_rows)
    vertex = new_vertex(n_rows, k + 1)
    coef, status = np.zeros((n_windows, k + 1)), np.full(n_windows, 0)
    above = np.zeros((n_windows, n_rows), np.bool_)
    for w in range(n_windows):
        for j in range(k):
            copy_into(columns[j + 1], factors[w, j])
        status[w] = solve(Problem(columns, y, weights, starts[w], stops[w], quantile), vertex)
        if status[w] != OPTIMAL:
            release(vertex)
            fill(vertex.coef, 0.0)
            continue
        copy_into(coef[w], vertex.coef)
        flags = above[w, starts[w] : stops[w]]
        for i in range(flags.size):
            flags[i] = is_above(vertex.residual[i])
    return coef, above, status
