"""The Rayleigh-Ritz step: the best eigenvectors within the span of a block that is nearly right."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lanes import LANES, load, store
from mcq.kernels.linalg.row_products import combine_rows, dot_rows

# A vector that keeps less than this share of its sum of squares is lost among the others.
LEAST_SHARE = 1e-4
# Vectors beyond the wanted ones are parted from each other only this far.
ROUGH = 1e-3
MOST_SWEEPS = 30


@step
def ritz_rotation(
    block: Floats, image: Floats, k: int, tolerance: float, values: Floats, work: Floats
) -> bool:
    """Set falling ``values``, and the rows of ``work[0]`` to the Ritz vectors' coordinates.

    ``image`` (b, N) is ``block`` (b, N) times the matrix. The block's rows need not be orthonormal;
    the result is false if they are dependent. ``work`` is (3, b, b), padded to lanes.
    """
    rotation, small, half = work[0], work[1], work[2]
    dot_rows(small, block, block)
    if not _whiten(small, rotation):
        return False
    dot_rows(small, block, image)
    combine_rows(half, rotation, small)
    _transpose(half)
    combine_rows(small, rotation, half)
    _jacobi(small, rotation, k, tolerance)
    for i in range(values.size):
        values[i] = small[i, i]
    return True


@inline
def _transpose(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]


@inline
def _whiten(gram: Floats, rotation: Floats) -> bool:
    """Set ``rotation`` to the inverse of the Cholesky factor of ``gram``, by elimination."""
    b = len(gram)
    for i in range(b):
        for j in range(b):
            rotation[i, j] = 1.0 / np.sqrt(gram[i, i]) if i == j else 0.0
        for j in range(0, b, LANES):
            store(gram, i, j, load(gram, i, j) * rotation[i, i])
    for i in range(b):
        share = gram[i, i] * rotation[i, i]
        if not share > LEAST_SHARE:
            return False
        pivot, unit = 1.0 / gram[i, i], 1.0 / np.sqrt(share)
        for below in range(i + 1, b):
            multiple = gram[below, i] * pivot
            for j in range(0, b, LANES):
                store(gram, below, j, load(gram, below, j) - load(gram, i, j) * multiple)
                store(
                    rotation, below, j, load(rotation, below, j) - load(rotation, i, j) * multiple
                )
        for j in range(0, b, LANES):
            store(rotation, i, j, load(rotation, i, j) * unit)
    return True


@inline
def _jacobi(matrix: Floats, vectors: Floats, k: int, tolerance: float) -> None:
    """Make ``matrix`` diagonal and falling. Quick, as it nearly is."""
    for _ in range(MOST_SWEEPS):
        settled = True
        for i in range(len(matrix)):
            least = (tolerance if i < k else ROUGH) * matrix[k - 1, k - 1]
            for j in range(i + 1, len(matrix)):
                if abs(matrix[i, j]) > least or matrix[j, j] > matrix[i, i]:
                    settled = False
                    _rotate(matrix, vectors, i, j)
        if settled:
            break


@inline
def _rotate(matrix: Floats, vectors: Floats, i: int, j: int) -> None:
    """Clear entry (i, j), and leave the larger eigenvalue in place i."""
    off, first, second = matrix[i, j], matrix[i, i], matrix[j, j]
    gap = first - second
    if abs(off) < 1e-4 * gap:
        sine = off / gap
        cosine, gain = 1.0 - 0.5 * sine * sine, sine * off
    else:
        radius = np.sqrt(0.25 * gap * gap + off * off)
        gain = radius - 0.5 * gap
        cosine, sine = (radius + 0.5 * gap, off) if gap > 0.0 else (off, gain)
        unit = 1.0 / np.sqrt(cosine * cosine + sine * sine)
        cosine, sine = cosine * unit, sine * unit
    for m in range(0, len(matrix), LANES):
        _turn_rows(matrix, i, j, m, cosine, sine)
        _turn_rows(vectors, i, j, m, cosine, sine)
    for m in range(len(matrix)):
        matrix[m, i], matrix[m, j] = matrix[i, m], matrix[j, m]
    matrix[i, i], matrix[j, j] = first + gain, second - gain
    matrix[i, j] = matrix[j, i] = 0.0


@inline
def _turn_rows(matrix: Floats, i: int, j: int, m: int, cosine: float, sine: float) -> None:
    upper, lower = load(matrix, i, m), load(matrix, j, m)
    store(matrix, i, m, upper * cosine + lower * sine)
    store(matrix, j, m, lower * cosine - upper * sine)
