"""Quantile regressions of one target on each series alone, over a moving window.

With two coefficients the simplex is a line that turns about one of its two points. A row that
arrives or departs changes two sums, so optimality is tested in constant time, and a turn looks
only at the rows near the line. Anything degenerate goes to the general simplex.
"""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import inline, kernel, short_loops
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.linalg.lanes import (
    LANES,
    larger,
    largest,
    load,
    magnitude,
    numbered,
    spread,
    total,
    where_above,
)
from mcq.kernels.solver.line_search import TAG_BITS
from mcq.kernels.solver.near_rows import RADIUS, NearRows, admit, gather, holds, new_near_rows
from mcq.kernels.solver.scout import new_scout, propose
from mcq.kernels.solver.simplex import NEARLY_FLAT, OPTIMAL, solve
from mcq.kernels.solver.vertex import NEGLIGIBLE, TIE, Problem, Vertex, python_vertex

MOST_TURNS = 24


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
    near, slopes = new_near_rows(y), np.zeros((len(series), starts.size))
    whole = Problem(near.panel[:2], near.panel[2], near.panel[0], 0, y.size, float(quantile))
    vertex = python_vertex(y.size, 2)
    return slopes, _walk_each(whole, vertex, near, series, starts, stops, varies, bases, slopes)


@short_loops
def _walk_each(
    whole: Problem,
    vertex: Vertex,
    near: NearRows,
    series: Floats,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    bases: Ints,
    slopes: Floats,
) -> int:
    for i in range(len(series)):
        copy_into(whole.columns[1, : whole.stop], series[i])
        copy_into(vertex.basis, bases[i])
        fill(vertex.coef, 0.0)
        status = _walk(whole, vertex, near, starts, stops, varies[i], slopes[i])
        if status != OPTIMAL:
            return status
    return OPTIMAL


@kernel
def scout_lines(series: Floats, y: Floats, quantile: float, bases: Ints) -> None:
    """Propose ``bases`` (N, 2) for the first ``len(y)`` rows of each series."""
    columns, weights = np.ones((2, y.size)), np.ones(y.size)
    for i in range(len(series)):
        copy_into(columns[1], series[i])
        propose(new_scout(columns, y.size), y, weights, quantile, bases[i])


@inline
def _walk(
    whole: Problem,
    vertex: Vertex,
    near: NearRows,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    slopes: Floats,
) -> int:
    current = False
    for w in range(starts.size):
        if not varies[w]:
            current = False
            continue
        problem = Problem(
            whole.columns, whole.y, whole.weights, starts[w], stops[w], whole.quantile
        )
        if current and near.region[RADIUS] > 0.0:
            admit(problem, near, stops[w - 1], stops[w])
        current = (
            current
            and _count_rows(problem, vertex, stops[w - 1], stops[w], 1.0)
            and _count_rows(problem, vertex, starts[w - 1], starts[w], -1.0)
            and _turn_to_optimum(problem, vertex, near)
        )
        if not current:
            status = solve(problem, vertex)
            if status != OPTIMAL:
                return status
            current, near.region[RADIUS] = True, 0.0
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
def _turn_to_optimum(problem: Problem, vertex: Vertex, near: NearRows) -> bool:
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
        entering = _next_point(problem, vertex, near, anchor, turn)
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
def _next_point(problem: Problem, vertex: Vertex, near: NearRows, anchor: int, turn: float) -> int:
    """The first row that the line meets as it turns about ``anchor``.

    It is -1 if a third row is on the line, or the near rows cannot tell.
    """
    x0, y0, slope = problem.columns[1, anchor], problem.y[anchor], vertex.coef[1]
    tolerance, points = _tolerance(problem, vertex), near.points
    tie, zero, one = spread(tolerance), spread(0.0), spread(1.0)
    for attempt in range(2):
        if attempt or near.region[RADIUS] == 0.0:
            gather(problem, near, anchor, slope)
        low, size = near.span[0], near.span[1] - near.span[0]
        on_line, top = zero, zero
        for i in range(0, size, LANES):
            run = load(points, 0, low + i) - x0
            residual = load(points, 1, low + i) - y0 - run * slope
            gap = magnitude(residual)
            on_line = on_line + where_above(gap, tie, zero, one)
            urgency = where_above(gap, tie, run * turn / residual, zero)
            top = larger(numbered(urgency, i, TAG_BITS), top)
        if total(on_line) != 2.0 or size > TAG_BITS:
            break
        bits = np.float64(largest(top)).view(np.int64)
        first = low + (bits & TAG_BITS)
        if bits > TAG_BITS:
            turned = (points[1, first] - y0) / (points[0, first] - x0)
            if holds(near, x0, y0, turned, tolerance):
                return near.rows[first]
    return -1
