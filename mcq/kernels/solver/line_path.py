"""Quantile regressions of one target on each series alone, over a moving window.

Eight lines at a time follow the windows by turning. ``window_fits`` starts each line, and
finishes any that meets something degenerate.
"""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import inline, short_loops
from mcq.kernels.linalg.dense import fill
from mcq.kernels.linalg.lanes import LANES, load
from mcq.kernels.solver.line_turns import (
    FIRST,
    LIVE,
    MASS,
    MOMENT,
    SCORES,
    SLOPE,
    count_row,
    new_lines,
    turn_lines,
)
from mcq.kernels.solver.near_rows import (
    RADIUS,
    ROW,
    NearRows,
    X,
    Y,
    admit,
    drop_before,
    new_near_rows,
)
from mcq.kernels.solver.simplex import OPTIMAL
from mcq.kernels.solver.vertex import NEGLIGIBLE, TIE
from mcq.kernels.solver.window_fits import fit_windows


def marginal_slopes(
    series: Floats, y: Floats, starts: Ints, stops: Ints, varies: Bools, quantile: float
) -> tuple[Floats, int]:
    """Slopes (windows, N) of ``y`` on each of ``series`` (N, rows), and a status.

    The slope is 0 where ``varies`` (windows, N) is false. Windows move forwards.
    """
    slopes, first = np.zeros(varies.shape), np.full((len(series), 2), np.nan)
    rows, usable, status = slice(starts[0], stops[0]), varies[0], OPTIMAL
    if count := np.count_nonzero(usable):
        bounds = np.zeros(count, np.int64), np.full(count, stops[0] - starts[0])
        first[usable], _, found = fit_windows(
            series[usable, None, rows], y[rows], *bounds, quantile
        )
        slopes[0, usable], status = first[usable, 1], found.max()
    done = np.ones(len(series), np.int64)
    if starts.size > 1 and status == OPTIMAL:
        work = new_lines(), new_near_rows(y), np.zeros((y.size, LANES))
        _walk(*work, series, y, starts, stops, varies, first, float(quantile), slopes, done)
    for i in np.flatnonzero(done < starts.size):
        if (left := done[i] + np.flatnonzero(varies[done[i] :, i])).size:
            alone = np.broadcast_to(series[i], (left.size, 1, y.size))
            coef, _, found = fit_windows(alone, y, starts[left], stops[left], quantile)
            slopes[left, i], status = coef[:, 1], max(status, found.max())
    return slopes, int(status)


@short_loops
def _walk(
    lines: Floats,
    near: NearRows,
    by_row: Floats,
    series: Floats,
    y: Floats,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    first: Floats,
    quantile: float,
    slopes: Floats,
    done: Ints,
) -> None:
    """From the ``first`` window's fits (N, 2). ``done`` counts the windows that a line lasts."""
    for low in range(0, len(series), LANES):
        width = min(LANES, len(series) - low)
        fill(lines[LIVE], 0.0)
        fill(near.region[RADIUS], 0.0)
        for lane in range(width):
            for row in range(y.size):
                by_row[row, lane] = near.panel[lane, row] = series[low + lane, row]
            _start(
                lines, lane, series[low + lane], y, starts[0], stops[0], first[low + lane], quantile
            )
        for w in range(1, starts.size):
            for row in range(stops[w - 1], stops[w]):
                admit(near, row, load(by_row, row, 0))
                count_row(lines, load(by_row, row, 0), y[row], quantile, 1.0)
            for row in range(starts[w - 1], starts[w] + 1):
                turn_lines(lines, near, row, stops[w], quantile, row < starts[w])
                if row < starts[w]:
                    drop_before(near, row + 1)
                    count_row(lines, load(by_row, row, 0), y[row], quantile, -1.0)
            for lane in range(width):
                lines[LIVE, lane] *= varies[w, low + lane]
                if lines[LIVE, lane]:
                    slopes[w, low + lane], done[low + lane] = lines[SLOPE, lane], w + 1


@inline
def _start(
    lines: Floats, lane: int, x: Floats, y: Floats, start: int, stop: int, fit: Floats, level: float
) -> None:
    """Bring a line to life, if exactly two rows lie on it."""
    points, scores, moment, mass = 0, 0.0, 0.0, 0.0
    for row in range(start, stop):
        residual = y[row] - fit[0] - fit[1] * x[row]
        mass += abs(x[row])
        if abs(residual) > TIE * (abs(fit[0]) + abs(fit[1] * x[row])) + NEGLIGIBLE:
            score = level - (residual < 0.0)
            scores, moment = scores + score, moment + score * x[row]
        else:
            point = lines[FIRST + min(points, 1)]
            point[X + lane], point[Y + lane], point[ROW + lane] = x[row], y[row], row
            points += 1
    lines[SCORES, lane], lines[MOMENT, lane], lines[MASS, lane] = scores, moment, mass
    lines[SLOPE, lane], lines[LIVE, lane] = fit[1], points == 2
