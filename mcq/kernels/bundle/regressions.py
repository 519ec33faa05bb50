"""Many exact quantile regressions on one design.

Eight at a time are searched in single precision and proved in double. One that cannot be proved,
as when several fits are equally good, goes to the exact simplex from where the search ended.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.bundle.approach import approach
from mcq.kernels.bundle.proof import prove
from mcq.kernels.bundle.search import enter_rows, search
from mcq.kernels.bundle.state import BASIS, COEF, WAITING, Bundle, new_bundle
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import fill
from mcq.kernels.linalg.lanes import LANES, Numbers, load, store
from mcq.kernels.solver.simplex import OPTIMAL, solve
from mcq.kernels.solver.vertex import FREE, Problem, Vertex, new_vertex

# With more rows than this to cross for each coefficient, smoothed steps beat pivots.
REACH = 10.0


class Targets(NamedTuple):
    """A panel as m regressions on one design of n rows."""

    values: Floats  # (m, n), zero where missing
    weights: Floats  # (m, n), zero where missing and otherwise one; or (1, n) if nothing is


@kernel
def in_bundles(targets: Targets) -> Floats:
    """(bundles, n + 1, LANES), infinite where missing. Spare lanes repeat the last target."""
    m, n = targets.values.shape
    y = np.zeros((-(-m // LANES), n + 1, LANES))
    for place in range(len(y) * LANES):
        values = targets.values[min(place, m - 1)]
        weights = targets.weights[min(place, len(targets.weights) - 1)]
        for i in range(n):
            y[place // LANES, i, place % LANES] = values[i] if weights[i] else np.inf
    return y


@kernel
def regress_each(
    columns: Floats, y: Floats, quantiles: Floats, bases: Ints, coef: Floats
) -> tuple[float, int]:
    """Fill ``coef[:p]`` (p, m) from ``bases[:, :p]``, which move too; the loss, and a status.

    ``y`` comes from ``in_bundles``; if it has one bundle, that serves all m ``quantiles``. A
    negative number in a basis stands for no row.
    """
    (p, n), m, loss = columns.shape, len(bases), 0.0
    bundle, vertex, work = new_bundle(columns), new_vertex(n, p), np.empty((2, n))
    lanes = np.empty((1, LANES))
    for first in range(0, m, LANES):
        values, proved = y[min(first // LANES, len(y) - 1)], 0
        last = min(first + LANES, m)
        if len(bundle.units):
            for lane in range(LANES):
                lanes[0, lane] = quantiles[min(first + lane, m - 1)]
            proved, losses = _in_lanes(bundle, values, load(lanes, 0, 0), bases[first:last])
            store(lanes, 0, 0, losses)
        for own in range(first, last):
            lane = own - first
            if proved >> lane & 1:
                loss += lanes[0, lane]
                for j in range(p):
                    coef[j, own] = bundle.short[COEF + j, lane]
                continue
            for i in range(n):
                seen = values[i, lane] < np.inf
                work[0, i], work[1, i] = values[i, lane] if seen else 0.0, seen
            problem = Problem(columns, work[0], work[1], FIRST_ROW, n, quantiles[own])
            # With no basis of its own, the next quantile of one target starts from the last.
            source = own - 1 if own and len(y) == 1 and _lacks_rows(bases[own, :p]) else own
            for k in range(p):
                vertex.basis[k] = max(bases[source, k], FREE)
            fill(vertex.coef, 0.0)
            status = solve(problem, vertex)
            if status != OPTIMAL:
                return loss, status
            for k in range(p):
                bases[own, k], coef[k, own] = vertex.basis[k], vertex.coef[k]
            loss += _loss(problem, vertex)
    return loss, OPTIMAL


@step
def _in_lanes(bundle: Bundle, y: Floats, quantiles: Numbers, bases: Ints) -> tuple[int, Numbers]:
    """Move up to eight ``bases``; a bit for each that is proved optimal, and the losses."""
    small, n, p = bundle.small, len(y) - 1, len(bundle.units)
    for lane in range(LANES):
        for k in range(p):
            row = bases[min(lane, len(bases) - 1), k]
            small[WAITING + k, lane], small[COEF + k, lane] = row if row >= 0 else n, 0.0
    enter_rows(bundle, y)
    reach = REACH * p
    while not search(bundle, y, quantiles, reach):
        approach(bundle, y, quantiles)
        enter_rows(bundle, y)
        reach *= 4.0
    for lane in range(len(bases)):
        for k in range(p):
            row = int(small[BASIS + k, lane])
            bases[lane, k] = row if row < n else FREE
    proved, losses = prove(bundle, y, quantiles)
    # Back to the columns as they were given. Column j is made from those up to j, so in place.
    for j in range(p):
        coef = load(bundle.short, COEF + j, 0) * bundle.units[j, j]
        for k in range(j + 1, p):
            coef = coef + load(bundle.short, COEF + k, 0) * bundle.units[k, j]
        store(bundle.short, COEF + j, 0, coef)
    return proved, losses


@step
def _lacks_rows(basis: Ints) -> bool:
    lacks = False
    for row in basis:
        lacks |= row < 0
    return lacks


@step
def _loss(problem: Problem, vertex: Vertex) -> float:
    loss = 0.0
    for i in range(problem.stop):
        residual = vertex.residual[i] if vertex.residual[i] < np.inf else 0.0
        loss += problem.weights[i] * residual * (problem.quantile - (residual < 0.0))
    return loss
