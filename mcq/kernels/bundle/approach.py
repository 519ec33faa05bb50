"""A start for the search: descend a smoothed loss, and take the rows nearest to that fit.

A step costs about as much as a pivot, and gains far more while the optimum is distant. It treats
the curvature as the same in all directions, as the design's columns are orthonormal.
"""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.bundle.lane_rows import ranked, tag_of, tagged
from mcq.kernels.bundle.lane_vectors import plus, plus_row, row_times, set_vector, times, vector_at
from mcq.kernels.bundle.state import (
    BLANK,
    COEF,
    FAR,
    ONE,
    WAITING,
    ZERO,
    Bundle,
    absolute,
    single,
    tag_mask,
)
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lanes import Numbers, larger, load, spread, store, where_above

STEPS, PACE, MOMENTUM = 6, 1.0, 0.2
# The band first holds this many times sqrt(n p) rows, and fewer by a factor at each step.
FIRST_BAND, NARROWING = 1.2, 0.85


@step
def approach(bundle: Bundle, y: Floats, quantiles: Numbers) -> None:
    """From the coefficients in COEF, fill WAITING with rows, the nearest first."""
    rough, small, values, n = bundle.rough, bundle.small, bundle.rate, len(bundle.rough) - 1
    zero, one, far, p = spread(ZERO), spread(ONE), spread(FAR), len(bundle.units)
    coef, move, total, seen = vector_at(small, COEF), vector_at(small, BLANK), zero, zero
    for i in range(n):
        store(values, i, 0, load(y, i, 0))
        size = absolute(load(values, i, 0) - row_times(rough, i, coef, p))
        total = total + where_above(far, size, size, zero)
        seen = seen + where_above(far, size, one, zero)
    # The loss is rounded off over a band, whose width is steered to hold this many rows.
    wanted = single(FIRST_BAND * np.sqrt(n * p))
    band, above = total * (2.5 * wanted) / (seen * seen + 1.0) + 1e-30, zero + quantiles
    for _ in range(STEPS):
        gradient, inside = _smoothed_gradient(bundle, coef, above, one / band)
        pace = band * seen * PACE / larger(inside, spread(wanted))
        move = plus(times(move, zero + MOMENTUM), pace, gradient)
        coef = plus(coef, one, move)
        wanted = single(wanted * NARROWING)
        band = band * ((zero + 2 * wanted) / (inside + wanted))
    mask = tag_mask(n)
    a = b = c = d = e = f = g = h = tagged(zero, n, mask)
    for i in range(n):
        size = absolute(load(values, i, 0) - row_times(rough, i, coef, p))
        a, key = ranked(a, tagged(band / size, i, mask))
        b, key = ranked(b, key)
        c, key = ranked(c, key)
        d, key = ranked(d, key)
        e, key = ranked(e, key)
        f, key = ranked(f, key)
        g, key = ranked(g, key)
        h, key = ranked(h, key)
    for k, key in enumerate((a, b, c, d, e, f, g, h)):
        store(small, WAITING + k, 0, tag_of(key, mask))
    set_vector(small, COEF, coef)


@inline
def _smoothed_gradient(
    bundle: Bundle, coef: Numbers, above: Numbers, slope: Numbers
) -> tuple[Numbers, Numbers]:
    """The gradient, and the number of rows in the band. ``rate`` holds the targets."""
    rough, values, small, p = bundle.rough, bundle.rate, bundle.small, len(bundle.units)
    zero, one, far = spread(ZERO), spread(ONE), spread(FAR)
    gradient, inside, below, middle = vector_at(small, BLANK), zero, above - one, above - 0.5
    for i in range(len(rough) - 1):
        value = load(values, i, 0)
        line = (value - row_times(rough, i, coef, p)) * slope + middle
        score = larger(where_above(line, above, above, line), below)
        inside = inside + where_above(absolute(line - score), zero, zero, one)
        gradient = plus_row(gradient, where_above(far, value, score, zero), rough, i, p)
    return gradient, inside
