"""Newton-like steps towards the optimum of a quantile regression, for the simplex to finish."""

import numpy as np

from mcq.kernels.jit import FIRST_ROW, kernel
from mcq.kernels.linalg.dense import add_columns, dot, fill
from mcq.kernels.linalg.in_place import invert_positive
from mcq.kernels.solver.line_search import line_search
from mcq.kernels.solver.vertex import Problem, Vertex, refresh, release

MOST_STEPS = 10
# The curvature only sets the direction, so this many rows per coefficient tell it well enough.
CURVATURE_ROWS = 200


@kernel
def approach(problem: Problem, vertex: Vertex) -> int:
    """Leave ``vertex`` refreshed and without a basis; return the rows that the last step crossed.

    The direction is the gradient over the rows' cross-products. For a band of rows near the fit,
    those are the loss's curvature.
    """
    n, p = problem.stop, vertex.coef.size
    inverse, direction, rate = np.empty((p, p)), np.empty(p), vertex.rate[:n]
    for i in range(p):
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = _cross_product(problem, i, j, CURVATURE_ROWS * p)
    singular, passed = np.isnan(invert_positive(inverse)), n
    release(vertex)
    refresh(problem, vertex, 1.0)
    for _ in range(0 if singular else MOST_STEPS):
        for j in range(p):
            direction[j] = dot(inverse[j], vertex.gradient)
        fill(rate, 0.0)
        add_columns(rate, problem.columns, FIRST_ROW, direction, 1.0)
        residual, deficit = vertex.residual[:n], dot(direction, vertex.gradient)
        if not 0.0 < deficit < np.inf:
            break
        found = line_search(
            residual, rate, problem.weights, deficit, vertex.urgency[:n], vertex.crossed
        )
        if found < 0:
            break
        row, passed = vertex.crossed[found], found
        for j in range(p):
            vertex.coef[j] += residual[row] / rate[row] * direction[j]
        refresh(problem, vertex, 1.0)
        if passed < p:
            break
    return passed


@kernel
def _cross_product(problem: Problem, i: int, j: int, wanted: int) -> float:
    """Of two columns, over stretches spread through the rows that add up to about ``wanted``."""
    total, stretch = 0.0, 128
    for first in range(0, problem.stop, stretch * max(problem.stop // wanted, 1)):
        total += dot(problem.columns[i, first : first + stretch], problem.columns[j, first:])
    return total
