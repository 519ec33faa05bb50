"""Portnoy and Koenker's (1997) preprocessing, for quantile regressions with many rows.

Near the optimum, rows far from the fit keep their side, so together they add only a linear term
to the loss. The simplex then runs on a band of near rows. The full problem has the last word:
it checks the band's basis and goes on from there, so the result is that of the plain simplex.
"""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import copy_into, dot, fill
from mcq.kernels.solver.newton import approach
from mcq.kernels.solver.simplex import OPTIMAL, leaving_row, solve
from mcq.kernels.solver.vertex import (
    FREE,
    Problem,
    Vertex,
    new_vertex,
    python_vertex,
    refresh,
    release,
    sum_gradient,
)

# With fewer rows than this, a pivot costs too little for a band to pay.
MANY_ROWS = 2048
MOST_ROUNDS = 8
# The least width of a band, in rows per coefficient.
NARROW = 16.0


def fit_in_bands(
    columns: Floats, y: Floats, weights: Floats, quantiles: Floats
) -> tuple[Floats, int]:
    """Coefficients (quantiles, p) for ``columns`` (p, n), and a status."""
    # NumPy asks the system for large pages, which are far quicker to fill than Numba's.
    return _fit_in_bands(columns, y, weights, quantiles, python_vertex(*columns.shape[::-1]))


@kernel
def _fit_in_bands(
    columns: Floats, y: Floats, weights: Floats, quantiles: Floats, vertex: Vertex
) -> tuple[Floats, int]:
    p, n = columns.shape
    coef = np.zeros((quantiles.size, p))
    totals = np.zeros(p)
    for j in range(p if quantiles.size > 1 else 0):
        totals[j] = dot(weights, columns[j])
    for q in range(quantiles.size):
        problem = Problem(columns, y, weights, FIRST_ROW, n, quantiles[q])
        crossing = n * abs(quantiles[q] - quantiles[q - 1]) if q else np.inf
        width = 4.0 * crossing + 8.0 * np.sqrt(p * crossing)
        if width < 3 * sample_size(n, p):
            _shift_gradient(problem, vertex, totals, quantiles[q] - quantiles[q - 1])
            status = descend_in_bands(problem, vertex, width)
        else:
            status = solve_from_samples(problem, vertex)
        if status != OPTIMAL:
            return coef, status
        copy_into(coef[q], vertex.coef)
    return coef, OPTIMAL


@step
def _shift_gradient(problem: Problem, vertex: Vertex, totals: Floats, change: float) -> None:
    """A change of quantile adds as much to the score of every row but the basic ones."""
    for j in range(totals.size):
        total = totals[j]
        for row in vertex.basis:
            total -= problem.weights[row] * problem.columns[j, row]
        vertex.gradient[j] += change * total


@kernel
def solve_from_samples(problem: Problem, vertex: Vertex) -> int:
    """A cold ``solve``: ever larger samples of the rows each give the next its start."""
    n, p = problem.stop, vertex.coef.size
    sizes = np.full(16, n)
    level = 0
    while sizes[level] >= MANY_ROWS and 3 * sample_size(sizes[level], p) < sizes[level]:
        sizes[level + 1] = sample_size(sizes[level], p)
        level += 1
    status, known = OPTIMAL, 0
    for m in sizes[level::-1]:
        sample = problem if m == n else _gather(problem, spread_rows(n, m))
        release(vertex)
        refresh(sample, vertex, 1.0)
        # The start's error, in rows, reaches three standard deviations each way.
        error = np.sqrt(problem.quantile * (1.0 - problem.quantile) * p / known) if known else 1.0
        status = descend_in_bands(sample, vertex, 6.0 * m * error)
        known = m if status == OPTIMAL else 0
        if not known:
            fill(vertex.coef, 0.0)
    return status


@kernel
def descend_in_bands(problem: Problem, vertex: Vertex, width: float) -> int:
    """``solve``, from a refreshed vertex that is expected to cross ``width`` rows at most."""
    for _ in range(MOST_ROUNDS):
        rows = _nearest_rows(vertex, problem.stop, width + NARROW * vertex.coef.size)
        if not rows.size:
            break
        band, inner = _band(problem, vertex, rows)
        if approach_and_solve(band, inner) != OPTIMAL:
            width *= 2.0
        elif _adopt(problem, vertex, inner, rows):
            return OPTIMAL
    return approach_and_solve(problem, vertex)


@kernel
def approach_and_solve(problem: Problem, vertex: Vertex) -> int:
    """Newton steps come within a few rows of the optimum, so the pivots need few rows too."""
    width = NARROW * vertex.coef.size + 4.0 * approach(problem, vertex)
    for _ in range(MOST_ROUNDS):
        rows = _nearest_rows(vertex, problem.stop, width)
        if not rows.size:
            break
        band, inner = _band(problem, vertex, rows)
        if solve(band, inner) == OPTIMAL and _adopt(problem, vertex, inner, rows):
            return OPTIMAL
        width *= 1.5
    return solve(problem, vertex)


@kernel
def _band(problem: Problem, vertex: Vertex, rows: Ints) -> tuple[Problem, Vertex]:
    """The problem on these rows, with the others in its tilt, and the same vertex of it."""
    p = vertex.coef.size
    band, inner = _gather(problem, rows), new_vertex(rows.size, p)
    copy_into(inner.coef, vertex.coef)
    for i in range(rows.size):
        inner.residual[i] = vertex.residual[rows[i]]
        for k in range(p if inner.residual[i] == np.inf else 0):
            inner.basis[k] = i if vertex.basis[k] == rows[i] else inner.basis[k]
    sum_gradient(band, inner)
    for j in range(p):
        inner.tilt[j] = vertex.gradient[j] - inner.gradient[j]
    return band, inner


@step
def _adopt(problem: Problem, vertex: Vertex, inner: Vertex, rows: Ints) -> bool:
    """Move ``vertex`` to a band's solution. True if that solves the whole problem."""
    copy_into(vertex.coef, inner.coef)
    for k in range(vertex.basis.size):
        vertex.basis[k] = FREE if inner.basis[k] == FREE else rows[inner.basis[k]]
    refresh(problem, vertex, 1.0)
    return leaving_row(problem, vertex)[0] < 0


@kernel
def _nearest_rows(vertex: Vertex, n: int, width: float) -> Ints:
    """The basic rows, and about ``width`` others with the smallest residuals.

    There are none if that would be half the rows or more.
    """
    if not 2.0 * width < n:
        return vertex.crossed[:0].copy()
    residual, reach = vertex.residual[:n], 0.0
    for value in residual:
        reach += abs(value) if value < np.inf else 0.0
    reach *= width / n / n
    for _ in range(12):
        count = 0
        for i in range(n):
            count += abs(residual[i]) <= reach
        if 0.8 * width < count < 1.4 * width:
            break
        reach *= min(width / max(count, 1), 30.0)
    rows, count = vertex.crossed, 0
    for i in range(n):
        rows[count] = i
        count += (abs(residual[i]) <= reach) | (residual[i] == np.inf)
    return rows[: count if 2 * count < n else 0].copy()


@kernel
def _gather(problem: Problem, rows: Ints) -> Problem:
    p = len(problem.columns)
    packed = np.empty((p + 2, rows.size))
    for j in range(p + 2):
        source = problem.columns[j] if j < p else (problem.y if j == p else problem.weights)
        for i in range(rows.size):
            packed[j, i] = source[rows[i]]
    return Problem(packed[:p], packed[p], packed[p + 1], FIRST_ROW, rows.size, problem.quantile)


@kernel
def spread_rows(n: int, m: int) -> Ints:
    """One row from each of m stretches, at an irregular place, so that no season is missed."""
    rows = np.empty(m, np.int64)
    for i in range(m):
        rows[i] = min(int((i + (i * i * 0.6180339887498949) % 1.0) * n / m), n - 1)
    return rows


@step
def sample_size(n: int, p: int) -> int:
    """The size at which the sample and the band that follows it cost about the same."""
    return int((3.0 * n) ** (2 / 3) * p ** (1 / 3))
