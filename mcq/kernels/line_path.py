"""Quantile regressions of one target on each series alone, over a moving window.

With two coefficients the simplex is a line that turns about one of its two points. A row that
arrives or departs changes two sums, so optimality is tested in constant time. Anything
degenerate goes to the general simplex.
"""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.dense import copy_into, fill
from mcq.kernels.jit import FIRST_ROW, inline, kernel, step
from mcq.kernels.line_search import TAG_BITS, tagged
from mcq.kernels.scout import new_scout, propose
from mcq.kernels.simplex import NEARLY_FLAT, OPTIMAL, solve
from mcq.kernels.vertex import NEGLIGIBLE, TIE, Problem, Vertex, new_vertex

MOST_TURNS = 24


@kernel
def marginal_slopes(
    series: Floats,
    y: Floats,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    quantile: float,
    bases: Ints,
) -> tuple[Floats, int]:
    """Slopes (N, windows) of ``y`` on each of ``series`` (N, rows), and a status.

    The slope is 0 where ``varies`` (N, windows) is false. Windows move forwards, and
    ``bases`` (N, 2) holds the starts for the first.
    """
    n_series, n_rows = series.shape
    columns, weights = np.ones((2, n_rows)), np.ones(n_rows)
    vertex, slopes = new_vertex(n_rows, 2), np.zeros((n_series, starts.size))
    for i in range(n_series):
        copy_into(columns[1], series[i])
        copy_into(vertex.basis, bases[i])
        fill(vertex.coef, 0.0)
        whole = Problem(columns, y, weights, FIRST_ROW, n_rows, quantile)
        status = _walk(whole, vertex, starts, stops, varies[i], slopes[i])
        if status != OPTIMAL:
            return slopes, status
    return slopes, OPTIMAL


@kernel
def scout_lines(series: Floats, y: Floats, quantile: float, bases: Ints) -> None:
    """Propose ``bases`` (N, 2) for the first ``len(y)`` rows of each series."""
    columns, weights = np.ones((2, y.size)), np.ones(y.size)
    for i in range(len(series)):
        copy_into(columns[1], series[i])
        propose(new_scout(columns, y.size), y, weights, quantile, bases[i])


@step
def _walk(
    whole: Problem, vertex: Vertex, starts: Ints, stops: Ints, varies: Bools, slopes: Floats
) -> int:
    current = False
    for w in range(starts.size):
        if not varies[w]:
            current = False
            continue
        problem = Problem(
            whole.columns, whole.y, whole.weights, starts[w], stops[w], whole.quantile
        )
        current = (
            current
            and _count_rows(problem, vertex, stops[w - 1], stops[w], 1.0)
            and _count_rows(problem, vertex, starts[w - 1], starts[w], -1.0)
            and _turn_to_optimum(problem, vertex)
        )
        if not current:
            status = solve(problem, vertex)
            if status != OPTIMAL:
                return status
            current = True
        slopes[w] = vertex.coef[1]
    return OPTIMAL


@inline
def _tolerance(problem: Problem, vertex: Vertex) -> float:
    x, first, second = problem.columns[1], vertex.basis[0], vertex.basis[1]
    size = abs(problem.y[first]) + abs(vertex.coef[1]) * (abs(x[first]) + abs(x[second]))
    return TIE * size + NEGLIGIBLE


@inline
def _count_rows(problem: Problem, vertex: Vertex, low: int, high: int, sign: float) -> bool:
    """Add rows to the gradient, or take them out. False if one lies on the line."""
    x, y, anchor = problem.columns[1], problem.y, vertex.basis[0]
    for row in range(low, high):
        residual = y[row] - y[anchor] - vertex.coef[1] * (x[row] - x[anchor])
        if abs(residual) <= _tolerance(problem, vertex):
            return False
        score = sign * (problem.quantile - (residual < 0.0))
        vertex.gradient[0] += score
        vertex.gradient[1] += score * x[row]
        vertex.mass[1] += sign * abs(x[row])
    return True


@inline
def _turn_to_optimum(problem: Problem, vertex: Vertex) -> bool:
    """Pivot from one point to the next until optimal. False if the general simplex must."""
    x, y, quantile = problem.columns[1], problem.y, problem.quantile
    basis, gradient, n = vertex.basis, vertex.gradient, problem.stop - problem.start
    for _ in range(MOST_TURNS):
        first, second = basis[0], basis[1]
        reciprocal = 1.0 / (x[first] - x[second])
        pull = (gradient[1] - x[second] * gradient[0]) * reciprocal
        # Each basic row's pull must lie between -quantile and 1 - quantile.
        off_first, off_second = pull + quantile - 0.5, gradient[0] - pull + quantile - 0.5
        if abs(off_first) > abs(off_second):
            leaving, anchor, off = first, second, off_first
        else:
            leaving, anchor, off = second, first, off_second
        margin = NEARLY_FLAT * (n + vertex.mass[1] * abs(reciprocal))
        if abs(off) <= 0.5 + margin:
            return abs(off) < 0.5 - margin
        turn = np.sign(off * (x[leaving] - x[anchor]))
        entering = _next_point(problem, vertex, anchor, turn)
        if entering < 0:
            return False
        arrives = quantile - (off > 0.0)
        departs = quantile - (turn * (x[entering] - x[anchor]) < 0.0)
        gradient[0] += arrives - departs
        gradient[1] += arrives * x[leaving] - departs * x[entering]
        basis[0], basis[1] = anchor, entering
        vertex.coef[1] = (y[entering] - y[anchor]) / (x[entering] - x[anchor])
        vertex.coef[0] = y[anchor] - vertex.coef[1] * x[anchor]
    return False


@inline
def _next_point(problem: Problem, vertex: Vertex, anchor: int, turn: float) -> int:
    """The first row that the line meets as it turns about ``anchor``; -1 if a third is on it."""
    x, y = problem.columns[1, problem.start : problem.stop], problem.y[problem.start :]
    x0, y0, slope = problem.columns[1, anchor], problem.y[anchor], vertex.coef[1]
    tolerance, on_line, best, best_block = _tolerance(problem, vertex), 0, TAG_BITS, -1
    for block in range(0, x.size, TAG_BITS + 1):
        xs, ys, top = x[block : block + TAG_BITS + 1], y[block:], 0
        for i in range(xs.size):
            run = xs[i] - x0
            residual = ys[i] - y0 - slope * run
            tied = abs(residual) <= tolerance
            on_line += tied
            top = max(top, tagged(0.0 if tied else turn * run / residual, i))
        if top > best:
            best, best_block = top, block
    if on_line != 2 or best_block < 0:
        return -1
    return problem.start + best_block + (best & TAG_BITS)
