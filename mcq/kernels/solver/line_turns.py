"""The simplex for eight simple regressions at once, one in each lane.

With two coefficients the simplex is a line that turns about one of its two points. A row that
arrives or departs changes two sums, so optimality is tested in constant time, and a turn looks
only at the rows near the line. A line that meets anything degenerate stops being live.
"""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline
from mcq.kernels.linalg.lanes import (
    LANES,
    bits_above,
    larger,
    load,
    lowest_bit,
    magnitude,
    numbered,
    spread,
    store,
    where_above,
)
from mcq.kernels.solver.near_rows import (
    RADIUS,
    ROW,
    SLOTS,
    NearRows,
    X,
    Y,
    gather,
    list_next,
    room_left,
)
from mcq.kernels.solver.simplex import NEARLY_FLAT
from mcq.kernels.solver.vertex import NEGLIGIBLE, TIE

MOST_TURNS = 200
SLOT_BITS = SLOTS * LANES - 1
# Above a zero that carries a slot's number.
NO_URGENCY = 1e-300
# The rows of ``lines``. The first three hold points, laid out as those of ``NearRows``. SCORES and
# MOMENT sum the other rows' scores, and their scores times x; MASS sums |x|. LIVE is 1 or 0.
FIRST, SECOND, NEXT, SLOPE, SCORES, MOMENT, MASS, LIVE = range(8)


def new_lines() -> Floats:
    return np.zeros((LIVE + 1, 3 * LANES))


@inline
def count_row(lines: Floats, x: Floats, y: float, quantile: float, sign: float) -> None:
    """Add a row to the sums, or take it out."""
    zero, run = spread(0.0), x - load(lines, FIRST, X)
    excess = load(lines, FIRST, Y) + load(lines, SLOPE, 0) * run - y
    score = where_above(excess, zero, spread(quantile - 1.0), spread(quantile)) * sign
    _change(lines, LIVE, 0, _tolerance(lines) - magnitude(excess), zero)
    store(lines, SCORES, 0, load(lines, SCORES, 0) + score)
    store(lines, MOMENT, 0, load(lines, MOMENT, 0) + score * x)
    store(lines, MASS, 0, load(lines, MASS, 0) + magnitude(x) * sign)


@inline
def turn_lines(
    lines: Floats, near: NearRows, start: int, stop: int, quantile: float, shed: bool
) -> None:
    """Pivot until every live line is optimal or, to ``shed`` row ``start``, is off that row."""
    zero, gathered, searched = spread(0.0), 0, 0
    for _ in range(MOST_TURNS):
        off, wanted = _choose_anchors(lines, start, stop, quantile, shed)
        if not bits_above(wanted, zero):
            return
        stuck = bits_above(wanted, _turn(lines, near, off, wanted, quantile))
        # A line that cannot turn gets a fresh list, then a search of all the rows, then gives up.
        lanes = stuck | searched
        while lanes:
            lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
            x, y, slope = lines[FIRST, X + lane], lines[FIRST, Y + lane], lines[SLOPE, lane]
            if searched >> lane & 1:
                near.region[RADIUS, lane] = 0.0
                lines[LIVE, lane] *= 1 - (stuck >> lane & 1)
            elif gathered >> lane & 1:
                basis = int(lines[FIRST, ROW + lane]), int(lines[SECOND, ROW + lane])
                list_next(near, lane, start, stop, basis, slope)
            else:
                gather(near, lane, start, stop, x, y, slope)
        gathered, searched = stuck, stuck & gathered & ~searched
    store(lines, LIVE, 0, zero)


@inline
def _tolerance(lines: Floats) -> Floats:
    reach = magnitude(load(lines, FIRST, X)) + magnitude(load(lines, SECOND, X))
    size = magnitude(load(lines, FIRST, Y)) + magnitude(load(lines, SLOPE, 0)) * reach
    return size * TIE + NEGLIGIBLE


@inline
def _choose_anchors(
    lines: Floats, start: int, stop: int, quantile: float, shed: bool
) -> tuple[Floats, Floats]:
    """Put second the point whose pull is further from the middle of its range, or that is shed.

    Returns the sign of that distance, and 1 for the lines on which that point has to go.
    """
    zero, scores, x = spread(0.0), load(lines, SCORES, 0), load(lines, SECOND, X)
    reciprocal = spread(1.0) / (load(lines, FIRST, X) - x)
    pull = (load(lines, MOMENT, 0) - x * scores) * reciprocal
    # Each basic row's pull must lie between -quantile and 1 - quantile.
    off_first, off_second = pull + (quantile - 0.5), scores - pull + (quantile - 0.5)
    a, b = magnitude(off_first), magnitude(off_second)
    if shed:
        edge = spread(start + 0.5)
        a = where_above(edge, load(lines, FIRST, ROW), spread(1.0), zero)
        b = where_above(edge, load(lines, SECOND, ROW), spread(1.0), zero)
    for part in range(0, 3 * LANES, LANES):
        first, second = load(lines, FIRST, part), load(lines, SECOND, part)
        _change(lines, FIRST, part, a - b, second)
        _change(lines, SECOND, part, a - b, first)
    margin = (load(lines, MASS, 0) * magnitude(reciprocal) + (stop - start)) * NEARLY_FLAT
    beyond = larger(a, b) - 0.5
    live = load(lines, LIVE, 0) * where_above(magnitude(beyond), margin, spread(1.0), zero)
    store(lines, LIVE, 0, live)
    side = where_above(where_above(a, b, off_first, off_second), zero, spread(1.0), spread(-1.0))
    return side, where_above(beyond, zero, live, zero)


@inline
def _turn(lines: Floats, near: NearRows, off: Floats, wanted: Floats, quantile: float) -> Floats:
    """Turn the ``wanted`` lines about their first points, and return 1 for those that could."""
    zero, one, tie = spread(0.0), spread(1.0), _tolerance(lines)
    x0, y0, leaving = load(lines, FIRST, X), load(lines, FIRST, Y), load(lines, SECOND, X)
    way = where_above(off * (leaving - x0), zero, one, zero - one)
    moved = wanted * _next_points(lines, near, way, tie)
    entering = load(lines, NEXT, X)
    slope = (load(lines, NEXT, Y) - y0) / (entering - x0)
    moved = where_above(room_left(near, x0, y0, slope), tie * 10.0, moved, zero)
    above, below = spread(quantile), spread(quantile - 1.0)
    arrives = where_above(off, zero, below, above)
    departs = where_above(zero, way * (entering - x0), below, above)
    moment = load(lines, MOMENT, 0) + arrives * leaving - departs * entering
    _change(lines, SCORES, 0, moved, load(lines, SCORES, 0) + (arrives - departs))
    _change(lines, MOMENT, 0, moved, moment)
    _change(lines, SLOPE, 0, moved, slope)
    for part in range(0, 3 * LANES, LANES):
        _change(lines, SECOND, part, moved, load(lines, NEXT, part))
    return moved


@inline
def _change(lines: Floats, row: int, part: int, where: Floats, new: Floats) -> None:
    """Store the ``new`` values in the lanes in which ``where`` is positive."""
    chosen = where_above(where, spread(0.0), new, load(lines, row, part))
    # The idle maximum keeps the compiler from a masked store, which is slow on AMD processors.
    store(lines, row, part, larger(chosen, spread(-np.inf)))


@inline
def _next_points(lines: Floats, near: NearRows, way: Floats, tie: Floats) -> Floats:
    """Set NEXT to the first near row that each line meets.

    Returns 0 where there is none or a third row is on the line, and otherwise 1.
    """
    x0, y0, slope = load(lines, FIRST, X), load(lines, FIRST, Y), load(lines, SLOPE, 0)
    zero, one, points, n_slots = spread(0.0), spread(1.0), near.points, 0
    for lane in range(LANES):
        n_slots = max(n_slots, near.counts[lane])
    on_line, top = zero, zero
    for slot in range(n_slots):
        run = load(points, slot, X) - x0
        residual = load(points, slot, Y) - y0 - run * slope
        gap = magnitude(residual)
        on_line = on_line + where_above(gap, tie, zero, one)
        urgency = where_above(gap, tie, run * way / residual, zero)
        top = larger(numbered(urgency, slot * LANES, SLOT_BITS), top)
    store(lines, NEXT, X, top)
    for lane in range(LANES):
        slot = int(np.float64(lines[NEXT, X + lane]).view(np.int64) & SLOT_BITS) // LANES
        for part in range(0, 3 * LANES, LANES):
            lines[NEXT, part + lane] = points[slot, part + lane]
    found = where_above(top, spread(NO_URGENCY), one, zero)
    return where_above(magnitude(on_line - 2.0), zero, zero, found)
