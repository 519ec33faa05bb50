"""A quantile regression in each window of a backtest, each starting from the last basis."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import short_loops
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import Problem, Vertex, is_above, python_vertex, release


def fit_windows(
    factors: Floats, y: Floats, starts: Ints, stops: Ints, quantile: float
) -> tuple[Floats, Bools, Ints]:
    """Regress ``y`` (rows,) on an intercept and each window's own ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k), which rows lie strictly above each fit
    (windows, rows), and each window's status.
    """
    n_windows, k, n_rows = factors.shape
    # Factors that were found one at a time lie by factor, and are read in place too.
    by_factor = not factors.flags.c_contiguous
    table = np.require(factors.swapaxes(0, 1) if by_factor else factors, float, ["C", "W"])
    strides = (1, n_windows) if by_factor else (k, 1)
    whole = Problem(np.ones((k + 1, n_rows)), y, np.ones(n_rows), 0, n_rows, float(quantile))
    fits = np.zeros((n_windows, k + 1)), np.zeros((n_windows, n_rows), bool), np.full(n_windows, 0)
    vertex = python_vertex(n_rows, k + 1)
    _fit_each(whole, vertex, table.reshape(-1, n_rows), strides, starts, stops, *fits)
    return fits


@short_loops
def _fit_each(
    whole: Problem,
    vertex: Vertex,
    table: Floats,
    strides: tuple[int, int],
    starts: Ints,
    stops: Ints,
    coef: Floats,
    above: Bools,
    status: Ints,
) -> None:
    columns = whole.columns
    for w in range(starts.size):
        start, stop = starts[w], stops[w]
        for j in range(len(columns) - 1):
            copy_into(columns[j + 1, start:stop], table[w * strides[0] + j * strides[1], start:])
        problem = Problem(columns, whole.y, whole.weights, start, stop, whole.quantile)
        status[w] = solve(problem, vertex)
        if status[w] != OPTIMAL:
            release(vertex)
            fill(vertex.coef, 0.0)
            continue
        copy_into(coef[w], vertex.coef)
        flags = above[w, start:stop]
        for i in range(flags.size):
            flags[i] = is_above(vertex.residual[i])
