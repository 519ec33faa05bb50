"""What the search and the proof share. Every buffer has a column per lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcq.arrays import Floats
from mcq.kernels.bundle.lane_vectors import WIDTH
from mcq.kernels.jit import inline, kernel
from mcq.kernels.linalg.dense import copy_into, dot
from mcq.kernels.linalg.lanes import LANES, Numbers, larger

Singles = NDArray[np.float32]
single = np.float32

# Beyond this, row numbers take too many of the low bits of a single.
MOST_ROWS = 8191
# The share of a column's sum of squares that the columns before it must leave.
WELL_CONDITIONED = 1e-6
ZERO, ONE = single(0), single(1)
# The residual of a row that is missing or basic, so that no search meets it.
FAR = single(np.inf)
# Where vectors start in ``small`` and ``short``. BLANK stays zero, and the edges come last.
BLANK, BASIS, WAITING, COEF, LIFTS, EDGES = range(0, 6 * WIDTH, WIDTH)


class Bundle(NamedTuple):
    """A design of n rows, and buffers. Row n is a blank, which stands for no row at all."""

    design: Floats  # (n + 1, WIDTH): the columns are orthonormal, or spare and zero
    rough: Singles  # the same
    units: Floats  # (p, p): row j makes column j from the columns as they were given
    residual: Singles  # (n + 1, LANES)
    rate: Singles
    small: Singles  # moving along edge k lifts the fit at basic row k alone, by 1
    score: Floats  # (n + 1, LANES)
    short: Floats


@kernel
def new_bundle(columns: Floats) -> Bundle:
    """For the design ``columns`` (p, n). ``units`` is empty if the design does not suit lanes."""
    p, n = columns.shape
    p, m = (p, n + 1) if p <= WIDTH and n <= MOST_ROWS else (0, 1)
    rough = np.zeros((3 * m + EDGES + WIDTH**2, LANES), single)
    exact = np.zeros((2 * m + EDGES + WIDTH**2, LANES))
    # Gram-Schmidt, with the identity alongside to record the steps.
    work, units = np.zeros((p, n + p)), np.zeros((p, p))
    for j in range(p):
        own = work[j]
        copy_into(own[:n], columns[j])
        own[n + j] = 1.0
        for k in range(j):
            overlap, other = dot(own[:n], work[k]), work[k]
            for i in range(n + p):
                own[i] -= overlap * other[i]
        square = dot(own[:n], own)
        if not square > WELL_CONDITIONED * dot(columns[j], columns[j]):
            units = units[:0]
            break
        unit = 1.0 / np.sqrt(square)
        for i in range(n + p):
            own[i] *= unit
        for i in range(n):
            rough[i, j] = exact[i, j] = own[i]
        copy_into(units[j], own[n:])
    residual, rate, small = rough[m : 2 * m], rough[2 * m : 3 * m], rough[3 * m :]
    return Bundle(
        exact[:m], rough[:m], units, residual, rate, small, exact[m : 2 * m], exact[2 * m :]
    )


@inline
def tag_mask(n: int) -> int:
    """The low bits that can hold any row number up to n."""
    mask = 1
    while mask < n:
        mask += mask + 1
    return mask


@inline
def absolute(lanes: Numbers) -> Numbers:
    return larger(lanes, lanes * -1.0)
