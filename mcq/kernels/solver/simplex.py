"""Exact weighted quantile regression: a simplex on the p basic rows that starts from any basis.

Among equally good fits it ends at the limit from just below the quantile, which has the least
mean fitted value, and then at the one with lexicographically least coefficients.
"""

import numpy as np

from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.dense import add_columns, dot, fill
from mcq.kernels.solver.line_search import line_search
from mcq.kernels.solver.vertex import (
    FREE,
    NEGLIGIBLE,
    TIE,
    Problem,
    Vertex,
    fit_size,
    refresh,
    sum_gradient,
)

OPTIMAL, DEPENDENT, STALLED = 0, 1, 2
# A slope this small, relative to the terms that it sums, is flat.
FLAT = 1e-12
# A vertex with an edge this close to flat is recomputed before it counts as optimal.
NEARLY_FLAT = 1e-9
# Updates are trusted for this many pivots, unless the basis passed this close to singularity.
TRUSTED_PIVOTS = 48
TRUSTED_RATIO = 1e-3
MOST_SLACK = 1e4


@step
def solve(problem: Problem, vertex: Vertex) -> int:
    """Move ``vertex`` to the optimum and return a status. Any basis will do as a start."""
    refresh(problem, vertex, 1.0)
    return descend(problem, vertex)


@step
def descend(problem: Problem, vertex: Vertex) -> int:
    """``solve``, for a vertex whose residuals and gradient already match the problem."""
    patience = 500 + 100 * vertex.coef.size
    slack, pivots, updates = 1.0, 0, 0
    volume, least_volume, largest_size = 1.0, 1.0, fit_size(vertex)
    while True:
        k, sign, deficit = leaving_row(problem, vertex)
        if k < 0:
            shrunk = fit_size(vertex) < TRUSTED_RATIO * largest_size
            doubtful = shrunk or least_volume <= TRUSTED_RATIO * volume or deficit < NEARLY_FLAT
            if updates == 0 or not doubtful:
                return OPTIMAL
            stale = True
        else:
            passed = search_edge(problem, vertex, k, sign, deficit)
            if passed >= 0:
                volume *= abs(vertex.rate[vertex.crossed[passed]])
                new_ties = pivot(problem, vertex, k, sign, passed, slack, largest_size)
                least_volume = min(least_volume, volume)
                largest_size = max(largest_size, fit_size(vertex))
                updates += 1
                stale = new_ties or updates >= TRUSTED_PIVOTS
            elif updates == 0:
                return DEPENDENT
            else:
                stale = True
        pivots += 1
        if pivots % patience == 0:
            # Only a residual on the very edge of the tolerance can stall; so move the edge.
            slack, stale = slack * 7.0, True
            if slack > MOST_SLACK:
                return STALLED
        if stale:
            refresh(problem, vertex, slack)
            volume, least_volume, largest_size, updates = 1.0, 1.0, fit_size(vertex), 0


@inline
def leaving_row(problem: Problem, vertex: Vertex) -> tuple[int, float, float]:
    """The steepest falling edge, its sign, and the slope to make up.

    At the optimum the edge is -1, and the last value is the least relative slope.
    """
    quantile, p = problem.quantile, vertex.coef.size
    flat = FLAT * min(quantile, 1.0 - quantile)
    best, best_sign, best_deficit, best_score, least = -1, 0.0, 0.0, 0.0, np.inf
    for k in range(p):
        pull, length = 0.0, 0.0
        for j in range(p):
            pull += vertex.edges[k, j] * vertex.gradient[j]
            length += abs(vertex.edges[k, j]) * vertex.mass[j]
        free = vertex.basis[k] == FREE
        weight = 0.0 if free else problem.weights[vertex.basis[k]]
        up, down = weight * (1.0 - quantile) - pull, weight * quantile + pull
        slope, sign = (up, 1.0) if up < down else (down, -1.0)
        tolerance = flat * length + NEGLIGIBLE
        least = min(least, slope / length)
        if slope < -tolerance:
            score, deficit = free - slope / length, max(-slope - tolerance / 2.0, tolerance)
        elif slope > tolerance or best >= 0:
            continue
        else:
            sign = _preferred_sign(problem, vertex, k, length)
            if not free and (up if sign > 0.0 else down) > tolerance:
                continue
            score, deficit = NEGLIGIBLE, FLAT * length + NEGLIGIBLE
        if score > best_score:
            best, best_sign, best_deficit, best_score = k, sign, deficit, score
    return best, best_sign, best_deficit if best >= 0 else least


@step
def _preferred_sign(problem: Problem, vertex: Vertex, k: int, length: float) -> float:
    """The way along a flat edge that the rule for equal fits prefers."""
    edge, weights = vertex.edges[k], problem.weights[problem.start : problem.stop]
    lift = 0.0
    for j in range(edge.size):
        lift += edge[j] * dot(weights, problem.columns[j, problem.start :])
    if abs(lift) > TIE * length:
        return -np.sign(lift)
    for j in range(edge.size):
        if abs(edge[j]) * vertex.mass[j] > TIE * length:
            return -np.sign(edge[j])
    return 1.0


@inline
def search_edge(problem: Problem, vertex: Vertex, k: int, sign: float, deficit: float) -> int:
    """Set ``rate`` for edge k, and search along it."""
    n = problem.stop - problem.start
    rate = vertex.rate[:n]
    fill(rate, 0.0)
    add_columns(rate, problem.columns, problem.start, vertex.edges[k], sign)
    weights = problem.weights[problem.start :]
    return line_search(
        vertex.residual[:n], rate, weights, deficit, vertex.urgency[:n], vertex.crossed
    )


@inline
def pivot(
    problem: Problem, vertex: Vertex, k: int, sign: float, passed: int, slack: float, size: float
) -> bool:
    """Put the row that the search ended on in place k. True if the new fit may have new ties.

    ``size`` is the largest fit since the last refresh, which sets the residuals' rounding.
    """
    start, n, quantile = problem.start, problem.stop - problem.start, problem.quantile
    residual, rate = vertex.residual, vertex.rate
    entering, leaving = vertex.crossed[passed], vertex.basis[k]
    distance = residual[entering] / rate[entering]
    _add_score(problem, vertex, entering, (residual[entering] < 0.0) - quantile)
    moved = abs(distance) > NEGLIGIBLE
    for j in range(vertex.coef.size if moved else 0):
        vertex.coef[j] += sign * distance * vertex.edges[k, j]
    _exchange(problem, vertex, k, start + entering)
    residual[entering] = np.inf
    if leaving != FREE:
        residual[leaving - start], rate[leaving - start] = 0.0, sign
        _add_score(problem, vertex, leaving - start, quantile - (sign > 0.0))
    tolerance, ties = slack * TIE * max(size, fit_size(vertex)) + NEGLIGIBLE, 0
    for i in range(n):
        residual[i] -= distance * rate[i]
        ties += abs(residual[i]) <= tolerance
    if 6 * passed > n:
        sum_gradient(problem, vertex)
    else:
        for row in vertex.crossed[:passed]:
            _add_score(problem, vertex, row, -1.0 if rate[row] > 0.0 else 1.0)
    # An infinitesimal step keeps the order that the tied rows already have.
    return ties > 0 and moved


@inline
def _add_score(problem: Problem, vertex: Vertex, i: int, score: float) -> None:
    row = problem.start + i
    score *= problem.weights[row]
    for j in range(vertex.coef.size):
        vertex.gradient[j] += score * problem.columns[j, row]


@inline
def _exchange(problem: Problem, vertex: Vertex, k: int, row: int) -> None:
    """Update the edges for ``row`` in place k of the basis."""
    edges, x, p = vertex.edges, vertex.direction, vertex.coef.size
    vertex.basis[k] = row
    for j in range(p):
        x[j] = problem.columns[j, row]
        vertex.reach[j] = max(vertex.reach[j], abs(x[j]))
    reciprocal = 1.0 / dot(x, edges[k])
    for j in range(p):
        edges[k, j] *= reciprocal
    for other in range(p):
        if other != k:
            lift = dot(x, edges[other])
            for j in range(p):
                edges[other, j] -= lift * edges[k, j]
