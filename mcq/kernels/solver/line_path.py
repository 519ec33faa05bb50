"""Quantile regressions of one target on each series alone, over a moving window.

Eight lines at a time follow the windows by turning. The general simplex starts each line, and
takes any step that is degenerate.
"""

from statistics import NormalDist

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import inline, kernel, short_loops
from mcq.kernels.linalg.dense import copy_into, fill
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
    turn_to_optimum,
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
from mcq.kernels.solver.scout import new_scout, propose
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import Problem, Vertex, python_vertex


def marginal_slopes(
    series: Floats,
    y: Floats,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    quantile: float,
    bases: Ints,
) -> tuple[Floats, int]:
    """Slopes (windows, N) of ``y`` on each of ``series`` (N, rows), and a status.

    The slope is 0 where ``varies`` (windows, N) is false. Windows move forwards, and
    ``bases`` (N, 2) holds the starts for the first.
    """
    whole = Problem(np.ones((2, y.size)), y, np.ones(y.size), 0, y.size, float(quantile))
    work = python_vertex(y.size, 2), new_lines(), new_near_rows(y), np.zeros((y.size, LANES))
    slopes = np.zeros(varies.shape)
    shift = NormalDist().inv_cdf(quantile)
    return slopes, _walk(whole, *work, series, starts, stops, varies, bases, shift, slopes)


@short_loops
def _walk(
    whole: Problem,
    vertex: Vertex,
    lines: Floats,
    near: NearRows,
    by_row: Floats,
    series: Floats,
    starts: Ints,
    stops: Ints,
    varies: Bools,
    bases: Ints,
    shift: float,
    slopes: Floats,
) -> int:
    y, quantile = whole.y, whole.quantile
    for low in range(0, len(series), LANES):
        width = min(LANES, len(series) - low)
        fill(lines[LIVE], 0.0)
        for lane in range(width):
            for row in range(y.size):
                by_row[row, lane] = near.panel[lane, row] = series[low + lane, row]
            for k in range(2):
                lines[FIRST + k, ROW + lane] = bases[low + lane, k]
        for w in range(starts.size):
            start, stop = starts[w], stops[w]
            if w:
                for row in range(stops[w - 1], stop):
                    admit(near, row, load(by_row, row, 0))
                    count_row(lines, load(by_row, row, 0), y[row], quantile, 1.0)
                for row in range(starts[w - 1], start):
                    drop_before(near, row + 1)
                    count_row(lines, load(by_row, row, 0), y[row], quantile, -1.0)
                turn_to_optimum(lines, near, start, stop, quantile)
            for lane in range(width):
                if not varies[w, low + lane]:
                    lines[LIVE, lane] = 0.0
                    continue
                if lines[LIVE, lane] == 0.0:
                    copy_into(whole.columns[1, start:stop], series[low + lane, start:])
                    problem = Problem(whole.columns, y, whole.weights, start, stop, quantile)
                    status = _restart(problem, vertex, lines, lane, shift)
                    if status != OPTIMAL:
                        return status
                    near.region[RADIUS, lane] = 0.0
                slopes[w, low + lane] = lines[SLOPE, lane]
    return OPTIMAL


@inline
def _restart(problem: Problem, vertex: Vertex, lines: Floats, lane: int, shift: float) -> int:
    """Bring a line to life by the general simplex, which starts from its two rows."""
    for k in range(2):
        vertex.basis[k] = lines[FIRST + k, ROW + lane]
    vertex.coef[0], vertex.coef[1] = _normal_line(problem, shift)
    status = solve(problem, vertex)
    for k in range(2):
        row = lines[FIRST + k, ROW + lane] = vertex.basis[k]
        lines[FIRST + k, X + lane] = problem.columns[1, row]
        lines[FIRST + k, Y + lane] = problem.y[row]
    lines[SCORES, lane], lines[MOMENT, lane] = vertex.gradient[0], vertex.gradient[1]
    lines[SLOPE, lane], lines[MASS, lane], lines[LIVE, lane] = vertex.coef[1], vertex.mass[1], 1.0
    return status


@inline
def _normal_line(problem: Problem, shift: float) -> tuple[float, float]:
    """A start for a line with no rows: least squares, raised by ``shift`` standard deviations."""
    x, y = problem.columns[1, problem.start : problem.stop], problem.y[problem.start :]
    sx = sy = sxx = sxy = syy = 0.0
    for i in range(x.size):
        u, v = x[i] - x[0], y[i] - y[0]
        sx, sy, sxx, sxy, syy = sx + u, sy + v, sxx + u * u, sxy + u * v, syy + v * v
    sxx, sxy, syy = sxx - sx * sx / x.size, sxy - sx * sy / x.size, syy - sy * sy / x.size
    slope = sxy / sxx
    height = (sy - slope * sx) / x.size + shift * np.sqrt((syy - slope * sxy) / x.size)
    return (y[0] + height - slope * x[0], slope) if abs(height) < np.inf else (0.0, 0.0)


@kernel
def scout_lines(series: Floats, y: Floats, quantile: float, bases: Ints) -> None:
    """Propose ``bases`` (N, 2) for the first ``len(y)`` rows of each series."""
    columns, weights = np.ones((2, y.size)), np.ones(y.size)
    for i in range(len(series)):
        copy_into(columns[1], series[i])
        propose(new_scout(columns, y.size), y, weights, quantile, bases[i])
