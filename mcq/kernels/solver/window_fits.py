"""A quantile regression in each window of a backtest, each starting from the last basis."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import short_loops
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.linalg.lanes import LANES
from mcq.kernels.solver.simplex import FLAT, OPTIMAL, solve
from mcq.kernels.solver.small_simplex import (
    COEF,
    MOST_ROWS,
    RESIDUAL,
    Tableau,
    Y,
    new_tableau,
    solve_small,
)
from mcq.kernels.solver.vertex import (
    FREE,
    ROUNDING,
    Problem,
    Vertex,
    fit_size,
    is_above,
    python_vertex,
    release,
)

# Well beyond both the rounding in a slope and what the general simplex calls flat.
CLEAR_SLOPE = 100 * FLAT


def fit_windows(
    factors: Floats, y: Floats, starts: Ints, stops: Ints, quantile: float
) -> tuple[Floats, Bools, Ints]:
    """Regress ``y`` (rows,) on an intercept and each window's own ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k), which rows lie strictly above each fit
    (windows, rows), and each window's status.
    """
    n_windows, k, n_rows = factors.shape
    (table, strides), quantile, done = _in_place(factors), float(quantile), 0
    fits = np.zeros((n_windows, k + 1)), np.zeros((n_windows, n_rows), bool), np.zeros_like(starts)
    if n_windows > 1 and k < LANES and (n_rows <= MOST_ROWS or max(stops - starts) <= MOST_ROWS):
        # A sample quantile often has a flat edge, and the rule for it is the limit from below.
        aim = (quantile, CLEAR_SLOPE) if k else (quantile - FLAT * min(quantile, 1 - quantile), 0.0)
        tableau = new_tableau(min(n_rows, MOST_ROWS), k + 1)
        done = _fit_small(tableau, y, *aim, table, strides, starts, stops, *fits[:2])
    if done < n_windows:
        whole = Problem(np.ones((k + 1, n_rows)), y, np.ones(n_rows), 0, n_rows, quantile)
        rest = (each[done:] for each in (starts, stops, *fits))
        _fit_each(whole, python_vertex(n_rows, k + 1), table[done * strides[0] :], strides, *rest)
    return fits


def _in_place(factors: Floats) -> tuple[Floats, tuple[int, int]]:
    """The factors as rows of a table, and the steps from window to window and factor to factor."""
    n_windows, k, n_rows = factors.shape
    if factors.strides[0] == 0 and n_windows:
        factors, strides = factors[0], (0, 1)
    elif factors.flags.c_contiguous:
        strides = k, 1
    else:  # as when they were found one at a time
        factors, strides = factors.swapaxes(0, 1), (1, n_windows)
    return np.require(factors, float, ["C", "W"]).reshape(-1, n_rows), strides


@short_loops
def _fit_small(
    tableau: Tableau,
    y: Floats,
    quantile: float,
    margin: float,
    table: Floats,
    strides: tuple[int, int],
    starts: Ints,
    stops: Ints,
    coef: Floats,
    above: Bools,
) -> int:
    """Fit until a window needs the general simplex, and return how many are done."""
    long, short, basis = tableau
    w, cold = 0, True
    while w < starts.size:
        start, n = starts[w], stops[w] - starts[w]
        for j in range(basis.size):
            source = table[w * strides[0] + (j - 1) * strides[1], start:] if j else y[start:]
            copy_into(long[j if j else Y, :n], source)
            row = FREE if cold or basis[j] == FREE else basis[j] + starts[w - 1] - start
            basis[j] = row if 0 <= row < n else FREE
            short[COEF, j] = 0.0 if cold else short[COEF, j]
        if solve_small(tableau, n, quantile, margin):
            copy_into(coef[w], short[COEF])
            flags = above[w, start:]
            for i in range(n):
                flags[i] = is_above(long[RESIDUAL, i])
            w, cold = w + 1, False
        elif cold:
            break
        else:
            cold = True
    return w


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
        # A solve that starts with no basic rows has no scale yet, and can miss a tie.
        flags, rounding = above[w, start:stop], ROUNDING * len(columns) * fit_size(vertex)
        for i in range(flags.size):
            flags[i] = is_above(vertex.residual[i] - rounding)
