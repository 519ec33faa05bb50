"""A run of L1-penalised quantile regressions, each starting from the basis of the one before."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import copy_into
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import FREE, NEGLIGIBLE, Problem, is_above, new_vertex


@kernel
def fit_penalised_windows(
    factors: Floats, targets: Floats, penalties: Floats, starts: Ints, stops: Ints, quantile: float
) -> tuple[Floats, Bools, int]:
    """Minimise each window's summed check loss plus ``penalties[w] @ |slopes[:m]|``.

    ``factors`` is (windows, k, rows) and ``targets`` (windows, rows); a first axis of length 1
    serves every window. ``penalties`` (windows, m) are positive, and m may be zero. Returns the
    intercept and slopes (windows, 1 + k), which rows lie strictly above each fit, and a status.
    """
    (n_windows, m), (_, k, n_rows) = penalties.shape, factors.shape
    # Rows 0 to m hold the penalties, and the window's own rows follow.
    columns, y = np.zeros((k + 1, m + n_rows)), np.zeros(m + n_rows)
    weights, vertex = np.ones(m + n_rows), new_vertex(m + n_rows, k + 1)
    coef, above = np.zeros((n_windows, k + 1)), np.zeros((n_windows, n_rows), np.bool_)
    for i in range(n_rows):
        columns[0, m + i] = 1.0
    for j in range(m):
        vertex.basis[j + 1] = j
    for w in range(n_windows):
        start, n = starts[w], stops[w] - starts[w]
        copy_into(y[m : m + n], targets[w % len(targets), start : start + n])
        for j in range(k):
            copy_into(columns[j + 1, m : m + n], factors[w % len(factors), j, start : start + n])
        for j in range(m):
            # |b| = 2 * check(-b) - (1 - 2 * quantile) * b: one row and a tilt, with no tied pair.
            columns[j + 1, j] = 2.0 * penalties[w, j]
            vertex.tilt[j + 1] = (1.0 - 2.0 * quantile) * penalties[w, j]
        _slide(vertex.basis, m, start - starts[max(w - 1, 0)])
        status = solve(Problem(columns, y, weights, FIRST_ROW, m + n, quantile), vertex)
        if status != OPTIMAL:
            return coef, above, status
        copy_into(coef[w], vertex.coef)
        for j in range(m):
            if not NEGLIGIBLE < abs(vertex.residual[j]) < np.inf:
                coef[w, j + 1] = 0.0
        for i in range(n):
            above[w, start + i] = is_above(vertex.residual[m + i])
    return coef, above, OPTIMAL


@step
def _slide(basis: Ints, first: int, shift: int) -> None:
    """Renumber the basic rows from ``first`` on, for a window that starts ``shift`` rows later."""
    for k in range(basis.size):
        if basis[k] >= first:
            basis[k] = basis[k] - shift if basis[k] - shift >= first else FREE
