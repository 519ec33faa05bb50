"""The rows near a line, which are the only ones that it can meet while it stays in a region.

In the region, the line's height at ``centre`` and its slope times ``spread`` each differ from the
reference line's by less than ``radius``. So its fit at x moves by less than
``radius * (1 + |x - centre| / spread)``, and rows further off than that keep their side.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lanes import LANES, bits_above, load, lowest_bit, magnitude, spread, store
from mcq.kernels.solver.vertex import Problem

WANTED_ROWS = 28.0
CENTRE, SPREAD, HEIGHT, SLOPE, RADIUS = range(5)
# Rows are tested this many at a time, so the arrays of points have as many to spare.
STRETCH = 56


class NearRows(NamedTuple):
    """Entries ``span[0]`` to ``span[1]`` are in use, in the order of their rows."""

    panel: Floats  # (3, rows + STRETCH): ones, x and y, of all the rows
    points: Floats  # (2, rows + STRETCH): x and y, then lanes of points that no line meets
    rows: Ints
    span: Ints  # (2,)
    region: Floats  # (5,); a zero radius marks the list as out of date


def new_near_rows(y: Floats) -> NearRows:
    size = y.size + STRETCH
    panel = np.ones((3, size))
    panel[2, : y.size] = y
    return NearRows(panel, np.zeros((2, size)), np.full(size, 0), np.full(2, 0), np.zeros(5))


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
    centre, height, radius = region[CENTRE], region[HEIGHT], region[RADIUS]
    widening, end = radius / region[SPREAD], 0
    for first in range(problem.start, problem.stop, STRETCH):
        bits = 0
        for offset in range(0, STRETCH, LANES):
            runs = load(near.panel, 1, first + offset) - centre
            gaps = magnitude(load(near.panel, 2, first + offset) - height - runs * slope)
            bits |= bits_above(magnitude(runs) * widening + radius, gaps) << offset
        bits &= (1 << min(problem.stop - first, STRETCH)) - 1
        while bits:
            _put(near, end, first + lowest_bit(bits))
            bits, end = bits & (bits - 1), end + 1
    near.span[0], near.span[1] = 0, end
    store(near.points, 1, end, spread(np.inf))


@inline
def admit(problem: Problem, near: NearRows, low: int, high: int) -> None:
    """Add those of rows ``low`` to ``high`` that are near, and drop those that left the window."""
    region = near.region
    for row in range(low, high):
        run = near.panel[1, row] - region[CENTRE]
        gap = abs(near.panel[2, row] - region[HEIGHT] - region[SLOPE] * run)
        if gap * region[SPREAD] <= region[RADIUS] * (region[SPREAD] + abs(run)):
            _put(near, near.span[1], row)
            near.span[1] += 1
            store(near.points, 1, near.span[1], spread(np.inf))
    while near.span[0] < near.span[1] and near.rows[near.span[0]] < problem.start:
        near.span[0] += 1


@inline
def _put(near: NearRows, place: int, row: int) -> None:
    near.points[0, place], near.points[1, place] = near.panel[1, row], near.panel[2, row]
    near.rows[place] = row


@inline
def holds(near: NearRows, x: float, y: float, slope: float, tolerance: float) -> bool:
    """Whether the line through (x, y) is in the region, with room to tell ties apart."""
    region = near.region
    lift = y + slope * (region[CENTRE] - x) - region[HEIGHT]
    room = 0.99 * region[RADIUS] - 10.0 * tolerance
    return abs(lift) < room and abs(slope - region[SLOPE]) * region[SPREAD] < room
