"""The quantile-marked empirical process of a specification test, and its pairs bootstrap."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import Problem, Vertex, is_above, new_vertex, release


@kernel
def bootstrap_functionals(
    columns: Floats, y: Floats, marks: Floats, quantiles: Floats, counts: Floats
) -> tuple[Floats, int]:
    """Three functionals (draws, 3) of ``S = sum_t counts_t (1{y_t <= fit_t} - quantile) marks_t``.

    They are the mean of S^2, the largest |S|, and the largest over quantiles of the mean of S^2.
    ``columns`` is (p, n), ``marks`` (n, grid) and ``counts`` (draws, n). The first draw must be
    the sample itself; the others are recentred on it. Also returns a status.
    """
    p, n = columns.shape
    drawn, rows = np.empty((p + 2, n)), np.empty(n + 1, np.int64)
    vertex, below = new_vertex(n, p), np.empty(n)
    flips, changes = np.empty(n + 4, np.int64), np.empty(n + 4)
    sums = np.empty((quantiles.size + 1, marks.shape[1]))
    centre, functionals = np.zeros(sums.shape), np.empty((len(counts), 3))
    for draw in range(len(counts)):
        m = _gather(columns, y, counts[draw], drawn, rows)
        release(vertex)
        fill(below, 0.0)
        for q in range(quantiles.size + 1):
            if q < quantiles.size:
                problem = Problem(drawn[:p], drawn[p], drawn[p + 1], FIRST_ROW, m, quantiles[q])
                status = solve(problem, vertex)
                if status != OPTIMAL:
                    return functionals, status
            else:
                # Past the last quantile every row counts as below, which gives the total.
                fill(vertex.residual, 0.0)
            n_flips = _find_flips(vertex, drawn[p + 1, :m], rows, below, flips, changes)
            _add_rows(sums, q, marks, flips[:n_flips], changes)
        _measure(sums, quantiles, centre, functionals[draw])
        if draw == 0:
            centre = sums.copy()
    return functionals, OPTIMAL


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
    vertex: Vertex, counts: Floats, rows: Ints, below: Floats, flips: Ints, changes: Floats
) -> int:
    """List the rows whose indicator differs from ``below``, padded to a multiple of four."""
    n_flips = 0
    for i in range(counts.size):
        now = 0.0 if is_above(vertex.residual[i]) else counts[i]
        flips[n_flips], changes[n_flips] = rows[i], now - below[i]
        n_flips += now != below[i]
        below[i] = now
    while n_flips % 4:
        flips[n_flips], changes[n_flips] = flips[0], 0.0
        n_flips += 1
    return n_flips


@step
def _add_rows(sums: Floats, q: int, marks: Floats, flips: Ints, changes: Floats) -> None:
    """Row q of the indicators' product with ``marks``: row q - 1, plus the few that flip."""
    total = sums[q]
    if q:
        copy_into(total, sums[q - 1])
    else:
        fill(total, 0.0)
    for k in range(0, flips.size, 4):
        a, b, c, d = marks[flips[k]], marks[flips[k + 1]], marks[flips[k + 2]], marks[flips[k + 3]]
        wa, wb, wc, wd = changes[k], changes[k + 1], changes[k + 2], changes[k + 3]
        for g in range(total.size):
            total[g] += wa * a[g] + wb * b[g] + wc * c[g] + wd * d[g]


@step
def _measure(sums: Floats, quantiles: Floats, centre: Floats, out: Floats) -> None:
    """Turn ``sums`` into the recentred process, in place, and take its functionals."""
    fill(out, 0.0)
    total, largest = sums[-1], 0
    for q in range(quantiles.size):
        process, offset, quantile, squares = sums[q], centre[q], quantiles[q], 0.0
        for g in range(total.size):
            process[g] -= quantile * total[g] + offset[g]
            squares += process[g] * process[g]
            # Positive floats order like their bits, and an integer maximum vectorises.
            largest = max(largest, int(np.float64(abs(process[g])).view(np.int64)))
        out[0] += squares / (total.size * quantiles.size)
        out[2] = max(out[2], squares / total.size)
    out[1] = np.int64(largest).view(np.float64)
