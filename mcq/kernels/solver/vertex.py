"""The simplex's state: a fit through p basic rows, computed afresh from the data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.dense import add_columns, copy_into, dot, fill, invert

# A place in the basis that holds no row yet: its coefficient stays put until a row enters.
FREE = -1
# A residual this small, relative to the fitted values, is a tie.
TIE = 1e-11
ROUNDING = 2e-15
SMALLEST_PIVOT = 1e-13
# Tied rows get residuals of this order: too small to alter any sum, yet they fix the rows' order.
INFINITESIMAL = 1e-200
NEGLIGIBLE = 1e-170
# Rows are taken in stretches that stay in cache, so that a large design is read once.
STRETCH = 1024


class Problem(NamedTuple):
    """Minimise the weighted check loss over rows ``start`` to ``stop``."""

    columns: Floats  # (p, rows): the design, transposed so that loops over rows vectorise
    y: Floats  # (rows,)
    weights: Floats  # (rows,)
    start: int
    stop: int
    quantile: float


class Vertex(NamedTuple):
    """A solution and its work buffers. Row buffers count from the problem's ``start``."""

    basis: Ints  # (p,) row numbers, or FREE
    coef: Floats  # (p,)
    edges: Floats  # (p, p): moving along edge k lifts the fit at basic row k alone, by 1
    gradient: Floats  # (p,) sum of score * x over the other rows, plus ``tilt``
    tilt: Floats  # (p,) the loss has a further term -tilt'coef: a penalty, or rows set aside
    mass: Floats  # (p,) sum of weight * |x|
    reach: Floats  # (p,) largest |x| among the basic rows
    direction: Floats  # (p,)
    swaps: Ints  # (p,)
    residual: Floats  # (rows,) infinite at basic rows, so that no search meets them
    rate: Floats  # (rows,)
    urgency: Floats  # (rows,)
    crossed: Ints  # (rows + 1,)


@kernel
def new_vertex(n_rows: int, p: int) -> Vertex:
    """Buffers for problems of up to ``n_rows`` rows, set for a cold start."""
    small, large = np.zeros((6, p)), np.empty((3, n_rows))
    return Vertex(
        np.full(p, FREE),
        small[0],
        np.zeros((p, p)),
        small[1],
        small[2],
        small[3],
        small[4],
        small[5],
        np.full(p, 0),
        large[0],
        large[1],
        large[2],
        np.empty(n_rows + 1, np.int64),
    )


# The same buffers for a caller in Python, which spares compiling NumPy's constructors.
python_vertex: Callable[[int, int], Vertex] = getattr(new_vertex, "py_func", new_vertex)


@inline
def release(vertex: Vertex) -> None:
    """Forget the basis, so that the next solve starts from ``vertex.coef``."""
    for k in range(vertex.basis.size):
        vertex.basis[k] = FREE


@inline
def fit_size(vertex: Vertex) -> float:
    """The size of the terms in a fitted value, to which tolerances are relative."""
    size = 0.0
    for j in range(vertex.coef.size):
        size += vertex.reach[j] * abs(vertex.coef[j])
    return size


@step
def refresh(problem: Problem, vertex: Vertex, slack: float) -> None:
    """Recompute everything from the basis. ``slack`` widens the tolerance for ties."""
    while not _interpolate(problem, vertex):
        release(vertex)
    start, n = problem.start, problem.stop - problem.start
    tolerance, ties = slack * TIE * fit_size(vertex) + NEGLIGIBLE, 0
    for low in range(0, max(n, 1), STRETCH):
        residual, y = vertex.residual[low : min(low + STRETCH, n)], problem.y[start + low :]
        copy_into(residual, y)
        add_columns(residual, problem.columns, start + low, vertex.coef, -1.0)
        for row in vertex.basis:
            if row != FREE and 0 <= row - start - low < residual.size:
                residual[row - start - low] = np.inf
        for i in range(residual.size):
            ties += abs(residual[i]) <= tolerance
        if not ties:
            _sum_stretch(problem, vertex, low)
    if ties:
        _order_ties(problem, vertex, slack)
        sum_gradient(problem, vertex)


@step
def sum_gradient(problem: Problem, vertex: Vertex) -> None:
    """Set ``gradient`` and ``mass`` from the signs of the residuals."""
    for low in range(0, max(problem.stop - problem.start, 1), STRETCH):
        _sum_stretch(problem, vertex, low)


@step
def _sum_stretch(problem: Problem, vertex: Vertex, low: int) -> None:
    """Add the rows of one stretch to ``gradient`` and ``mass``; the first starts them afresh."""
    first, quantile = problem.start + low, problem.quantile
    n = min(STRETCH, problem.stop - first)
    weights, residual, score = problem.weights[first:], vertex.residual[low:], vertex.urgency
    for i in range(n):
        score[i] = weights[i] * (quantile if residual[i] > 0.0 else quantile - 1.0)
    for row in vertex.basis:
        if row != FREE and 0 <= row - first < n:
            score[row - first] = 0.0
    for j in range(vertex.coef.size):
        column, gradient, mass = problem.columns[j, first:], 0.0, 0.0
        for i in range(n):
            gradient += score[i] * column[i]
            mass += weights[i] * abs(column[i])
        vertex.gradient[j] = gradient + (vertex.gradient[j] if low else vertex.tilt[j])
        vertex.mass[j] = mass + (vertex.mass[j] if low else 0.0)


@step
def _interpolate(problem: Problem, vertex: Vertex) -> bool:
    """Set ``edges`` and ``coef`` from the basic rows. False if they do not determine a fit."""
    columns, basis, edges, coef = problem.columns, vertex.basis, vertex.edges, vertex.coef
    p = basis.size
    for row in basis:
        if row != FREE and not problem.start <= row < problem.stop:
            return False
    for j in range(p):
        reach = 0.0
        for k in range(p):
            edges[j, k] = 0.0 if basis[k] == FREE else columns[j, basis[k]]
            reach = max(reach, abs(edges[j, k]))
        vertex.reach[j] = reach
        unit = vertex.direction[j] = 1.0 / reach if reach > 0.0 else 1.0
        for k in range(p):
            edges[j, k] *= unit
        if basis[j] == FREE:
            edges[j, j] = 1.0
    if not invert(edges, vertex.swaps, SMALLEST_PIVOT):
        return False
    for k in range(p):
        for j in range(p):
            edges[k, j] *= vertex.direction[j]
    for j in range(p):
        if basis[j] != FREE:
            coef[j] = 0.0
    # The second round is iterative refinement.
    for _ in range(2):
        for k in range(p):
            if basis[k] != FREE:
                gap = problem.y[basis[k]]
                for j in range(p):
                    gap -= columns[j, basis[k]] * coef[j]
                for j in range(p):
                    coef[j] += gap * edges[k, j]
    return True


@inline
def _perturbation(row: int) -> float:
    """A fixed number in (0, 1) for each row, with no linear pattern for a design to share."""
    bits = (row * 40503 + 9973) % 2147483647
    for _ in range(3):
        bits = ((bits ^ (bits >> 13)) * 1597334677 + 12345) % 2147483647
    return (bits + 1.0) / 2147483649.0


@step
def _order_ties(problem: Problem, vertex: Vertex, slack: float) -> None:
    """Give tied rows the residuals they would have if ``y`` were perturbed infinitesimally.

    The perturbed problem has no degenerate vertex, so the simplex cannot cycle on it, and its
    optimal basis is optimal for ``y`` itself. The coefficients never see the perturbation.
    """
    start, n, p = problem.start, problem.stop - problem.start, vertex.coef.size
    residual, weights, shift = vertex.residual, problem.weights[start:], vertex.direction
    size, spread, total = fit_size(vertex), 0.0, 0.0
    for i in range(n):
        spread += weights[i] * abs(residual[i]) if residual[i] < np.inf else 0.0
        total += weights[i]
    # A close fit to large values has small residuals that are not ties.
    tolerance = max(TIE * min(size, 10.0 * spread / total), ROUNDING * p * size)
    tolerance = slack * tolerance + NEGLIGIBLE
    fill(shift, 0.0)
    for k in range(p):
        if vertex.basis[k] != FREE:
            moved = _perturbation(vertex.basis[k] - start)
            for j in range(p):
                shift[j] += moved * vertex.edges[k, j]
    for i in range(n):
        if abs(residual[i]) <= tolerance:
            moved = _perturbation(i) - dot(shift, problem.columns[:, start + i])
            residual[i] = INFINITESIMAL * moved


@inline
def is_above(residual: float) -> bool:
    """Whether a row lies strictly above the fit: basic and tied rows do not."""
    return (residual > NEGLIGIBLE) & (residual < np.inf)
