"""The quantile-marked empirical process of a specification test, and its pairs bootstrap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.linalg.lane_numbers import LaneArray, in_blocks, in_lanes, spread, where
from mcq.kernels.linalg.lanes import LANES, total
from mcq.kernels.solver.simplex import OPTIMAL, descend
from mcq.kernels.solver.vertex import (
    Problem,
    Vertex,
    is_above,
    new_vertex,
    refresh,
    release,
    sum_gradient,
)

# The marks of this many lanes of grid points stay in the cache while every draw reads them.
STRIP = 4
# A fit's residuals serve the next quantile too, and are recomputed only this often.
QUANTILES_PER_REFRESH = 6


class Flips(NamedTuple):
    """How ``counts_t 1{y_t <= fit_t}`` changes from each quantile to the next, in each draw.

    Past the last quantile every row counts as below, which gives the total.
    """

    rows: NDArray[np.uint32]
    changes: NDArray[np.float32]  # whole numbers
    ends: Ints  # (draws, quantiles + 1): where each step's entries end


def indicator_flips(
    columns: Floats, y: Floats, quantiles: Floats, counts: Floats
) -> tuple[Flips, int]:
    """Fit ``columns`` (p, n) at each quantile for each draw of ``counts`` (draws, n); a status."""
    ends, room = np.empty((len(counts), quantiles.size + 1), np.int64), counts.size + y.size
    while True:
        flips = Flips(np.empty(room, np.uint32), np.empty(room, np.float32), ends)
        status, fitted = _fit_draws(columns, y, quantiles, counts, flips)
        if status != OPTIMAL or fitted == len(counts):
            return flips, status
        # Fitted quantiles that cross flip some rows more than once.
        room = int(1.25 * room * len(counts) / max(fitted, 1))


@kernel
def _fit_draws(
    columns: Floats, y: Floats, quantiles: Floats, counts: Floats, flips: Flips
) -> tuple[int, int]:
    """A status, and the number of draws whose flips had room."""
    p, n = columns.shape
    drawn, rows = np.empty((p + 2, n)), np.empty(n + 1, np.int64)
    vertex, below, used = new_vertex(n, p), np.empty(n), 0
    for draw in range(len(counts)):
        m = _gather(columns, y, counts[draw], drawn, rows)
        release(vertex)
        fill(below, 0.0)
        for q in range(quantiles.size + 1):
            if q < quantiles.size:
                problem = Problem(drawn[:p], drawn[p], drawn[p + 1], FIRST_ROW, m, quantiles[q])
                if q % QUANTILES_PER_REFRESH:
                    sum_gradient(problem, vertex)
                else:
                    refresh(problem, vertex, 1.0)
                status = descend(problem, vertex)
                if status != OPTIMAL:
                    return status, draw
            else:
                fill(vertex.residual, 0.0)
            if used + m > flips.rows.size:
                return OPTIMAL, draw
            used += _find_flips(vertex, drawn[p + 1, :m], rows, below, flips, used)
            flips.ends[draw, q] = used
    return OPTIMAL, len(counts)


@kernel
def bootstrap_functionals(flips: Flips, marks: Floats, quantiles: Floats) -> Floats:
    """Three functionals (draws, 3) of ``S = sum_t counts_t (1{y_t <= fit_t} - quantile) marks_t``.

    They are the mean of S^2, the largest |S|, and the largest over quantiles of the mean of S^2.
    ``marks`` is (n, grid). The first draw is the sample itself, on which the rest are centred.
    """
    (n, grid), (n_draws, steps) = marks.shape, flips.ends.shape
    strip, work = np.empty((n, STRIP * LANES)), in_lanes(np.empty((2, steps, STRIP, LANES)))
    sums, centre = work[0], work[1]
    measures = in_lanes(np.zeros((n_draws, steps, LANES)))
    for first in range(0, grid, STRIP * LANES):
        for t in range(n):
            row, values = strip[t], marks[t, first : first + STRIP * LANES]
            fill(row, 0.0)
            copy_into(row[: values.size], values)
        for draw in range(n_draws):
            _add_flips(flips, draw, in_blocks(strip), sums)
            _measure(sums, quantiles, centre, draw == 0, measures[draw])
    functionals = np.zeros((n_draws, 3))
    for draw in range(n_draws):
        for q in range(quantiles.size):
            mean = total(measures[draw, q]) / grid
            functionals[draw, 0] += mean / quantiles.size
            functionals[draw, 2] = max(functionals[draw, 2], mean)
        for lane in range(LANES):
            functionals[draw, 1] = max(functionals[draw, 1], measures[draw, -1][lane])
    return functionals


@step
def _gather(columns: Floats, y: Floats, counts: Floats, drawn: Floats, rows: Ints) -> int:
    """Pack the rows that were drawn: the design, then y, then the counts as weights."""
    p, m = len(columns), 0
    for t in range(y.size):
        rows[m] = t
        m += counts[t] > 0.0
    for i in range(m):
        for j in range(p):
            drawn[j, i] = columns[j, rows[i]]
        drawn[p, i], drawn[p + 1, i] = y[rows[i]], counts[rows[i]]
    return m


@step
def _find_flips(
    vertex: Vertex, counts: Floats, rows: Ints, below: Floats, flips: Flips, used: int
) -> int:
    """List the rows whose indicator differs from ``below``, and return how many there are."""
    places, changes, n_flips = flips.rows[used:], flips.changes[used:], np.uint64(0)
    for i in range(counts.size):
        now = counts[i] * (not is_above(vertex.residual[i]))
        places[n_flips], changes[n_flips] = rows[i], now - below[i]
        n_flips += np.uint64(now != below[i])
        below[i] = now
    return int(np.int64(n_flips))


@step
def _add_flips(flips: Flips, draw: int, marks: LaneArray, sums: LaneArray) -> None:
    """Row q of the indicators' product with ``marks``: row q - 1, plus the few that flip."""
    a = b = c = d = spread(0.0)
    first = flips.ends[draw - 1, -1] if draw else 0
    for q in range(len(sums)):
        last = flips.ends[draw, q]
        rows, changes = flips.rows[first:last], flips.changes[first:last]
        for k in range(rows.size):
            row, change = marks[rows[k]], spread(changes[k])
            a, b, c, d = (
                a + change * row[0],
                b + change * row[1],
                c + change * row[2],
                d + change * row[3],
            )
        sums[q, 0], sums[q, 1], sums[q, 2], sums[q, 3], first = a, b, c, d, last


@step
def _measure(
    sums: LaneArray, quantiles: Floats, centre: LaneArray, is_sample: bool, out: LaneArray
) -> None:
    """Add the recentred process to each quantile's squares in ``out``, and last to its largest."""
    whole, largest = sums[-1], out[-1]
    for q in range(quantiles.size):
        squares, top = out[q], spread(0.0)
        for g in range(STRIP):
            process = sums[q, g] - quantiles[q] * whole[g]
            if is_sample:
                centre[q, g] = process
            else:
                process -= centre[q, g]
            squares += process * process
            top = where(abs(process) > top, abs(process), top)
        out[q], largest = squares, where(top > largest, top, largest)
    out[-1] = largest
