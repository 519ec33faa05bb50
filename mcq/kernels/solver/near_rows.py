"""The rows near a line, which are the only ones that it can meet while it stays in a region.

In the region, the line's height at ``centre`` and its slope times ``spread`` each differ from the
reference line's by less than ``radius``. So its fit at x moves by less than
``radius * (1 + |x - centre| / spread)``, and rows further off than that keep their side.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.solver.vertex import Problem

WANTED_ROWS = 28.0
CENTRE, SPREAD, HEIGHT, SLOPE, RADIUS = range(5)


class NearRows(NamedTuple):
    """Entries ``span[0]`` to ``span[1]`` are in use, in the order of their rows."""

    x: Floats
    y: Floats
    rows: Ints
    span: Ints  # (2,)
    region: Floats  # (5,); a zero radius marks the list as out of date


@kernel
def new_near_rows(n_rows: int) -> NearRows:
    size = n_rows + 1
    return NearRows(np.empty(size), np.empty(size), np.full(size, 0), np.full(2, 0), np.zeros(5))


@step
def gather(problem: Problem, near: NearRows, anchor: int, slope: float) -> None:
    """List the rows near the line that has this slope and passes through ``anchor``."""
    x, y = problem.columns[1, problem.start : problem.stop], problem.y[problem.start :]
    x0, y0, total, squares, distance = problem.columns[1, anchor], problem.y[anchor], 0.0, 0.0, 0.0
    for i in range(x.size):
        run = x[i] - x0
        total, squares = total + run, squares + run * run
        distance += abs(y[i] - y0 - slope * run)
    mean, region = total / x.size, near.region
    region[CENTRE], region[SPREAD] = x0 + mean, np.sqrt(squares / x.size - mean * mean)
    region[HEIGHT], region[SLOPE] = y0 + slope * mean, slope
    region[RADIUS] = distance / x.size * WANTED_ROWS / x.size
    near.span[0] = near.span[1] = 0
    admit(problem, near, problem.start, problem.stop)


@inline
def admit(problem: Problem, near: NearRows, low: int, high: int) -> None:
    """Add those of rows ``low`` to ``high`` that are near, and drop those that left the window."""
    region, end = near.region, near.span[1]
    centre, height, slope, radius = region[CENTRE], region[HEIGHT], region[SLOPE], region[RADIUS]
    widening = radius / region[SPREAD]
    for row in range(low, high):
        x, y = problem.columns[1, row], problem.y[row]
        near.x[end], near.y[end], near.rows[end] = x, y, row
        end += abs(y - height - slope * (x - centre)) <= radius + widening * abs(x - centre)
    near.span[1] = end
    while near.span[0] < end and near.rows[near.span[0]] < problem.start:
        near.span[0] += 1


@inline
def holds(near: NearRows, x: float, y: float, slope: float, tolerance: float) -> bool:
    """Whether the line through (x, y) is in the region, with room to tell ties apart."""
    region = near.region
    lift = y + slope * (region[CENTRE] - x) - region[HEIGHT]
    room = 0.99 * region[RADIUS] - 10.0 * tolerance
    return abs(lift) < room and abs(slope - region[SLOPE]) * region[SPREAD] < room
