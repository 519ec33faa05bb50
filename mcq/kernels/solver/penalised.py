"""A run of L1-penalised quantile regressions, each starting from the basis of the one before.

Most slopes are zero, so the simplex sees only a working set of columns. The fit is optimal for
all of them once no other column's score reaches its penalty.
"""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import copy_into, dot, fill
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import FREE, NEGLIGIBLE, Problem, Vertex, is_above, new_vertex

# A column this near its penalty joins too, so that equally good fits are all in view.
BINDING = 1.0 - 1e-6
# A zero slope this near its penalty stays in the set for the next window.
NEARLY_BINDING = 0.9
# The working set grows by this many columns a round, or by half of itself.
LEAST_JOINERS = 8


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
    coef, above = np.zeros((n_windows, k + 1)), np.zeros((n_windows, n_rows), np.bool_)
    # The basis: rows of the data, and the penalties of the working set's zero slopes.
    basic_rows, at_zero = np.zeros(n_rows, np.bool_), np.zeros(k, np.bool_)
    working, pressure = np.arange(k) >= m, np.zeros(m)
    for w in range(n_windows):
        series, rows = factors[w % len(factors)], slice(starts[w], stops[w])
        y, joiners = targets[w % len(targets), rows], 1
        while joiners:
            members = np.flatnonzero(working)
            problem, vertex = _restricted(series, y, starts[w], penalties[w], members, quantile)
            held = problem.stop - y.size
            _set_basis(vertex.basis, at_zero, members[:held], basic_rows[rows])
            status = solve(problem, vertex)
            if status != OPTIMAL:
                return coef, above, status
            _keep_basis(vertex.basis, at_zero, members[:held], basic_rows, starts[w])
            if not m:
                break
            scores = _scores(problem, vertex)[held:]
            for i in range(m):
                pressure[i] = abs(dot(scores, series[i, rows])) / penalties[w, i]
            joiners = _join(pressure, working, at_zero, max(LEAST_JOINERS, held // 2))
        coef[w, 0] = vertex.coef[0]
        for place, j in enumerate(members):
            if j >= m or NEGLIGIBLE < abs(vertex.residual[place]) < np.inf:
                coef[w, j + 1] = vertex.coef[place + 1]
            elif at_zero[j] and pressure[j] < NEARLY_BINDING:
                working[j] = False
        for i in range(y.size):
            above[w, starts[w] + i] = is_above(vertex.residual[held + i])
    return coef, above, OPTIMAL


@kernel
def _restricted(
    series: Floats, y: Floats, start: int, penalties: Floats, members: Ints, quantile: float
) -> tuple[Problem, Vertex]:
    """The problem on an intercept and ``members``. Its first rows hold their penalties."""
    held = 0
    for j in members:
        held += j < penalties.size
    n, p = held + y.size, members.size + 1
    columns, padded, vertex = np.zeros((p, n)), np.zeros(n), new_vertex(n, p)
    copy_into(padded[held:], y)
    fill(columns[0, held:], 1.0)
    for place, j in enumerate(members):
        copy_into(columns[place + 1, held:], series[j, start:])
        if place < held:
            # |b| = 2 * check(-b) - (1 - 2 * quantile) * b: one row and a tilt, with no tied pair.
            columns[place + 1, place] = 2.0 * penalties[j]
            vertex.tilt[place + 1] = (1.0 - 2.0 * quantile) * penalties[j]
    return Problem(columns, padded, np.ones(n), FIRST_ROW, n, quantile), vertex


@step
def _set_basis(basis: Ints, at_zero: Bools, penalised: Ints, basic_rows: Bools) -> None:
    """Fill a FREE basis with what is left of the last one."""
    for place, j in enumerate(penalised):
        if at_zero[j]:
            basis[place + 1] = place
    place = 0
    for i in range(basic_rows.size):
        if basic_rows[i]:
            while basis[place] != FREE:
                place += 1
            basis[place] = penalised.size + i


@step
def _keep_basis(
    basis: Ints, at_zero: Bools, penalised: Ints, basic_rows: Bools, start: int
) -> None:
    for i in range(basic_rows.size):
        basic_rows[i] = False
    for j in penalised:
        at_zero[j] = False
    for row in basis:
        if row < penalised.size:
            at_zero[penalised[row]] = True
        else:
            basic_rows[start + row - penalised.size] = True


@kernel
def _scores(problem: Problem, vertex: Vertex) -> Floats:
    """The dual solution: each row's slope of the check loss."""
    scores = np.empty(problem.stop)
    for i in range(problem.stop):
        scores[i] = problem.quantile - (not vertex.residual[i] > 0.0)
    for place, row in enumerate(vertex.basis):
        scores[row] = -dot(vertex.edges[place], vertex.gradient)
    return scores


@step
def _join(pressure: Floats, working: Bools, at_zero: Bools, most: int) -> int:
    """Bring in the columns whose scores pass their penalties furthest, and return how many."""
    for count in range(most):
        best, highest = -1, BINDING
        for j in range(pressure.size):
            if pressure[j] > highest and not working[j]:
                best, highest = j, pressure[j]
        if best < 0:
            return count
        working[best] = at_zero[best] = True
    return most
