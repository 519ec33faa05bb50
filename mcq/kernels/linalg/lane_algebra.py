"""Matrix algebra on LANES problems at once, one in each lane."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lane_numbers import LaneArray, Lanes, logarithm, spread, where

# So many pivots can be multiplied together without overflow.
PIVOTS_PER_LOG = 8
# So many sums fill the registers. Loops are unrolled for a matrix of exactly one tile.
TILE = 5


@step
def invert_positive(matrix: LaneArray) -> Lanes:
    """Invert positive definite matrices in place. Returns their log determinants, or NaN."""
    return _invert(matrix, TILE) if len(matrix) == TILE else _invert(matrix, len(matrix))


@inline
def _invert(matrix: LaneArray, k: int) -> Lanes:
    log_det, det = spread(0.0), spread(1.0)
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
def product(out: LaneArray, left: LaneArray, right: LaneArray | Floats, first: int = 0) -> None:
    """``out = left @ right[:, first:].T``; a ``right`` of floats serves every lane."""
    if len(right) == TILE and left.shape[1] == TILE:
        for i in range(len(left)):
            _apply(out[i], right, left[i], first, TILE, TILE)
    else:
        for i in range(len(left)):
            _apply(out[i], right, left[i], first, len(right), left.shape[1])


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


@inline
def apply(out: LaneArray, square: LaneArray, vector: LaneArray) -> None:
    """``out = square @ vector``."""
    if len(square) == TILE:
        _apply(out, square, vector, 0, TILE, TILE)
    else:
        _apply(out, square, vector, 0, len(square), len(square))


@inline
def _apply(
    out: LaneArray, matrix: LaneArray | Floats, vector: LaneArray, first: int, rows: int, depth: int
) -> None:
    last = rows - 1
    for a in range(0, rows, TILE):
        b, c, d, e = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last)
        ra, rb, rc = matrix[a, first:], matrix[b, first:], matrix[c, first:]
        rd, re = matrix[d, first:], matrix[e, first:]
        sa = sb = sc = sd = se = spread(0.0)
        for m in range(depth):
            value = vector[m]
            sa, sb, sc = sa + value * ra[m], sb + value * rb[m], sc + value * rc[m]
            sd, se = sd + value * rd[m], se + value * re[m]
        out[a], out[b], out[c], out[d], out[e] = sa, sb, sc, sd, se
