"""Proof, in double precision, that the bases which the search ended on are the only optima."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.bundle.lane_rows import pick
from mcq.kernels.bundle.lane_vectors import (
    WIDTH,
    inner,
    own_rows,
    plus,
    plus_row,
    row_times,
    set_vector,
    vector_at,
)
from mcq.kernels.bundle.state import BASIS, BLANK, COEF, EDGES, LIFTS, WAITING, Bundle
from mcq.kernels.jit import step
from mcq.kernels.linalg.lanes import (
    Numbers,
    bits_above,
    doubles,
    load,
    magnitude,
    spread,
    store,
    where_above,
)
from mcq.kernels.solver.simplex import NEARLY_FLAT
from mcq.kernels.solver.vertex import NEGLIGIBLE, ROUNDING

# The relative gap in the basic rows' equations before their last refinement.
SOLVED = 1e-14


@step
def prove(bundle: Bundle, y: Floats, quantiles: Numbers) -> tuple[int, Numbers]:
    """A bit for each lane that is proved, and the losses. The fits are left in ``short``.

    A fit through p rows is the only optimum if the loss rises both ways along all p edges. The
    rough edges serve only to refine solutions, whose gaps are measured in full precision.
    """
    design, small, short = bundle.design, bundle.small, bundle.short
    n, p = len(design) - 1, len(bundle.units)
    zero, far, proved = spread(0.0), spread(np.inf), -1
    for k in range(p):
        row = load(small, BASIS + k, 0)
        proved &= bits_above(zero + n, doubles(row))
        store(short, WAITING + k, 0, pick(y, row))
        set_vector(short, EDGES + k * WIDTH, own_rows(design, row))
    coef, gaps, size = vector_at(short, BLANK), zero, zero
    for _ in range(4):
        before, gaps = coef, zero
        for k in range(p):
            gap = load(short, WAITING + k, 0) - inner(vector_at(short, EDGES + k * WIDTH), before)
            coef, gaps = plus(coef, gap, vector_at(small, EDGES + k * WIDTH)), gaps + magnitude(gap)
    set_vector(short, COEF, coef)
    for k in range(p):
        for j in range(p):
            term = load(short, EDGES + k * WIDTH + j, 0) * load(short, COEF + j, 0)
            size = size + magnitude(term)
    proved &= bits_above(size * SOLVED + NEGLIGIBLE, gaps)
    gradient, loss, below = vector_at(short, BLANK), zero, quantiles - 1.0
    for i in range(n):
        value, guess = load(y, i, 0), doubles(load(bundle.residual, i, 0))
        residual = where_above(far, value, value - row_times(design, i, coef, p), zero)
        # A tied row may count on either side or not at all, so it stays as the search had it.
        side = where_above(magnitude(residual), size * ROUNDING, residual, guess)
        score = where_above(zero, side, below, where_above(far, side, quantiles, zero))
        loss = loss + score * residual
        store(bundle.score, i, 0, score)
    # A loop of its own, as the fit and the gradient do not both fit in the registers.
    for i in range(n):
        gradient = plus_row(gradient, load(bundle.score, i, 0), design, i, p)
    set_vector(short, LIFTS, vector_at(short, BLANK))
    for _ in range(2):
        before = gradient
        for k in range(p):
            pull = inner(before, vector_at(small, EDGES + k * WIDTH))
            gradient = plus(gradient, zero - pull, vector_at(short, EDGES + k * WIDTH))
            store(short, LIFTS + k, 0, load(short, LIFTS + k, 0) + pull)
    # What is left of the gradient moves a pull by under a tenth of its margin.
    margin = NEARLY_FLAT**2 * n * p
    proved &= bits_above(spread(margin / 100), inner(gradient, gradient))
    for k in range(p):
        pull, edge = load(short, LIFTS + k, 0), vector_at(small, EDGES + k * WIDTH)
        least = doubles(inner(edge, edge)) * margin
        for slope in (zero - below - pull, quantiles + pull):
            proved &= bits_above(slope * magnitude(slope), least)
    return proved, loss
