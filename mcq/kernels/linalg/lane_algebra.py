"""Matrix algebra on WIDTH problems at once, one in each lane."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lane_numbers import LaneArray, Lanes, logarithm, spread, where

# So many pivots can be multiplied together without overflow.
PIVOTS_PER_LOG = 8


@step
def invert_positive(matrix: LaneArray) -> Lanes:
    """Invert positive definite matrices in place. Returns their log determinants, or NaN."""
    k, log_det, det = len(matrix), spread(0.0), spread(1.0)
    for p in range(k):
        pivot = where(matrix[p, p] > 0.0, matrix[p, p], np.nan)
        det *= pivot
        if p == k - 1 or (p + 1) % PIVOTS_PER_LOG == 0:
            log_det, det = log_det + logarithm(det), spread(1.0)
        reciprocal, matrix[p, p] = 1.0 / pivot, spread(1.0)
        for j in range(k):
            matrix[p, j] *= reciprocal
        for i in range(k):
            if i != p:
                multiple, matrix[i, p] = matrix[i, p], spread(0.0)
                for j in range(k):
                    matrix[i, j] -= multiple * matrix[p, j]
    return log_det


@step
def product(out: LaneArray, left: LaneArray, right: LaneArray) -> None:
    """``out = left @ right.T``, two rows at a time."""
    for i in range(0, len(left), 2):
        below = min(i + 1, len(left) - 1)
        upper, lower = left[i], left[below]
        for j in range(len(right)):
            first = second = spread(0.0)
            for m in range(len(upper)):
                first += upper[m] * right[j, m]
                second += lower[m] * right[j, m]
            out[i, j], out[below, j] = first, second


@step
def combine(out: LaneArray, base: LaneArray, weight: float, other: LaneArray) -> None:
    """``out = base + weight * other``."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = base[i, j] + weight * other[i, j]


@inline
def row_times(matrix: LaneArray, i: int, vector: LaneArray) -> Lanes:
    total = spread(0.0)
    for j in range(len(vector)):
        total += matrix[i, j] * vector[j]
    return total


@step
def shared_product(out: LaneArray, left: LaneArray, right: Floats, first: int) -> None:
    """``out = left @ right[:, first:].T`` for one ``right`` in all lanes, five sums at a time."""
    last = len(right) - 1
    for j in range(len(left)):
        row = left[j]
        for a in range(0, last + 1, 5):
            b, c, d, e = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last)
            ra, rb, rc = right[a, first:], right[b, first:], right[c, first:]
            rd, re = right[d, first:], right[e, first:]
            sa = sb = sc = sd = se = spread(0.0)
            for m in range(len(row)):
                value = row[m]
                sa, sb, sc = sa + value * ra[m], sb + value * rb[m], sc + value * rc[m]
                sd, se = sd + value * rd[m], se + value * re[m]
            out[j, a], out[j, b], out[j, c], out[j, d], out[j, e] = sa, sb, sc, sd, se
