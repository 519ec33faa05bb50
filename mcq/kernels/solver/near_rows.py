"""The rows near each of eight lines: the only ones that it can meet while it stays in a region.

In the region, the line's height at ``centre`` and its slope times ``spread`` each differ from the
reference line's by less than ``radius``. So its fit at x moves by less than
``radius * (1 + |x - centre| / spread)``, and rows further off than that keep their side.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lanes import (
    LANES,
    aligned,
    bits_above,
    larger,
    load,
    lowest_bit,
    magnitude,
    spread,
    store,
    where_above,
)

# A list starts with about the first number of rows, is narrowed above the second, and is dropped
# when arriving rows have filled its slots.
WANTED_ROWS, MOST_ROWS, SLOTS = 15.0, 30, 64
MOST_NARROWINGS = 12
CENTRE, SPREAD, HEIGHT, SLOPE, RADIUS = range(5)
# Where a slot's x, y and row number start in ``points``. An empty slot has an infinite y.
X, Y, ROW = range(0, 3 * LANES, LANES)
# Rows are tested this many at a time, so the panel has as many to spare.
STRETCH = 56


class NearRows(NamedTuple):
    panel: Floats  # (LANES + 1, rows + STRETCH): each line's x, then y
    points: Floats  # (SLOTS, 3 * LANES)
    counts: Ints  # (LANES,) slots in use
    region: Floats  # (5, LANES); a zero radius marks a list as out of date


def new_near_rows(y: Floats) -> NearRows:
    panel, points = np.zeros((LANES + 1, y.size + STRETCH)), aligned((SLOTS, 3 * LANES), float)
    panel[LANES, : y.size], points[:] = y, 0.0
    points[:, Y:ROW] = np.inf
    return NearRows(panel, points, np.full(LANES, 0), np.zeros((5, LANES)))


@step
def gather(
    near: NearRows, lane: int, start: int, stop: int, x0: float, y0: float, slope: float
) -> None:
    """List the rows near the line that has this slope and passes through (x0, y0)."""
    panel, points, counts, region = near
    x, y = panel[lane, start:stop], panel[LANES, start:]
    total, squares, distance = 0.0, 0.0, 0.0
    for i in range(x.size):
        run = x[i] - x0
        total, squares = total + run, squares + run * run
        distance += abs(y[i] - y0 - slope * run)
    mean = total / x.size
    centre, height, width = x0 + mean, y0 + slope * mean, np.sqrt(squares / x.size - mean * mean)
    region[CENTRE, lane], region[SPREAD, lane], region[RADIUS, lane] = centre, width, 0.0
    region[HEIGHT, lane], region[SLOPE, lane] = height, slope
    radius = distance / x.size * WANTED_ROWS / x.size
    for _ in range(MOST_NARROWINGS):
        widening, count = radius / width, 0
        for first in range(start, stop, STRETCH):
            bits = 0
            for offset in range(0, STRETCH, LANES):
                runs = load(panel, lane, first + offset) - centre
                gaps = magnitude(load(panel, LANES, first + offset) - height - runs * slope)
                bits |= bits_above(magnitude(runs) * widening + radius, gaps) << offset
            bits &= (1 << min(stop - first, STRETCH)) - 1
            while bits:
                _put(near, lane, min(count, MOST_ROWS), first + lowest_bit(bits))
                bits, count = bits & (bits - 1), count + 1
        if count <= MOST_ROWS:
            counts[lane], region[RADIUS, lane] = count, radius
            break
        radius *= 0.75 * MOST_ROWS / count
    for slot in range(counts[lane], SLOTS):
        points[slot, Y + lane] = np.inf


@step
def list_next(
    near: NearRows, lane: int, start: int, stop: int, basis: tuple[int, int], slope: float
) -> None:
    """List what one turn about ``basis[0]`` needs: the first row each way, and the nearest."""
    x, y, anchor = near.panel[lane], near.panel[LANES], basis[0]
    up, down, least = 0.0, 0.0, np.inf
    for slot in range(SLOTS):
        near.points[slot, Y + lane] = np.inf
    for row in range(start, stop):
        run = x[row] - x[anchor]
        residual = y[row] - y[anchor] - run * slope
        if row in basis:
            _put(near, lane, int(row == anchor), row)
            continue
        if run / residual > up:
            up = run / residual
            _put(near, lane, 2, row)
        if run / residual < down:
            down = run / residual
            _put(near, lane, 3, row)
        if abs(residual) < least:
            least = abs(residual)
            _put(near, lane, 4, row)
    near.counts[lane], near.region[RADIUS, lane] = 5, np.inf


@inline
def admit(near: NearRows, row: int, x: Floats) -> None:
    """Add a row, whose values are ``x``, to the list of each line that it is near."""
    region, width = near.region, load(near.region, SPREAD, 0)
    run = x - load(region, CENTRE, 0)
    gap = magnitude(run * load(region, SLOPE, 0) + load(region, HEIGHT, 0) - near.panel[LANES, row])
    bits = bits_above(load(region, RADIUS, 0) * (width + magnitude(run)), gap * width)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        if near.counts[lane] < SLOTS:
            _put(near, lane, near.counts[lane], row)
            near.counts[lane] += 1
        else:
            region[RADIUS, lane] = 0.0


@inline
def drop_before(near: NearRows, start: int) -> None:
    first, far = spread(float(start)), spread(np.inf)
    for slot in range(SLOTS):
        rows, y = load(near.points, slot, ROW), load(near.points, slot, Y)
        store(near.points, slot, Y, larger(where_above(first, rows, far, spread(-np.inf)), y))


@inline
def _put(near: NearRows, lane: int, slot: int, row: int) -> None:
    points, panel = near.points, near.panel
    points[slot, X + lane], points[slot, Y + lane] = panel[lane, row], panel[LANES, row]
    points[slot, ROW + lane] = row


@inline
def room_left(near: NearRows, x: Floats, y: Floats, slope: Floats) -> Floats:
    """How far inside its region each line through (x, y) is."""
    region = near.region
    lift = y + slope * (load(region, CENTRE, 0) - x) - load(region, HEIGHT, 0)
    tilt = (slope - load(region, SLOPE, 0)) * load(region, SPREAD, 0)
    return load(region, RADIUS, 0) * 0.99 - larger(magnitude(lift), magnitude(tilt))
