"""Leading eigenvectors of many small matrices, one in each lane: LAPACK's overhead is greater."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.lane_algebra import row_times
from mcq.kernels.linalg.lane_numbers import LaneArray, Lanes, in_lanes, root, spread, where
from mcq.kernels.linalg.lanes import LANES

# Eigenvalues closer than this share of the trace would not give orthogonal vectors.
LEAST_GAP = 1e-5
LEAST_PIVOT = 1e-30
HALVINGS = 52


def leading_pairs(matrices: Floats, k: int) -> tuple[Floats, Floats, Bools]:
    """Eigenvectors (m, k, p) and falling eigenvalues of semidefinite ``matrices`` (m, p, p).

    The last result is false, and the others are zero, where eigenvalues are too close to part.
    """
    m, p = matrices.shape[:2]
    vectors, shares = np.empty((m, k, p)), np.empty((m, k + 1))
    traces = np.trace(matrices, axis1=1, axis2=2)
    _decompose(matrices, 1.0 / np.where(traces > 0.0, traces, np.inf), vectors, shares)
    done = (shares[:, :-1] - shares[:, 1:] > LEAST_GAP).all(axis=1) & (traces > 0.0)
    vectors[~done] = 0.0
    return vectors, shares[:, :k] * (traces * done)[:, None], done


@kernel
def _decompose(matrices: Floats, units: Floats, vectors: Floats, values: Floats) -> None:
    m, k, p = vectors.shape
    packed = np.empty((p, p, LANES))
    mirrors, work = in_lanes(packed), in_lanes(np.empty((6, p + 1, LANES)))
    diagonal, off, roots, vector = work[0, :p], work[1, :p], work[2, : k + 1], work[3, :p]
    for first in range(0, m, LANES):
        for lane in range(LANES):
            w = min(first + lane, m - 1)
            for i in range(p):
                for j in range(i + 1):
                    packed[i, j, lane] = matrices[w, i, j] * units[w]
        _tridiagonalise(mirrors, diagonal, off, work[4])
        _bisect(diagonal, off, roots, work[4], work[5])
        for j in range(k + 1):
            if j < k:
                _twisted_vector(diagonal, off, roots[j], work[4], work[5], vector)
                _reflect_back(mirrors, vector)
            for lane in range(min(LANES, m - first)):
                values[first + lane, j] = roots[j][lane]
                for i in range(p if j < k else 0):
                    vectors[first + lane, j, i] = vector[i][lane]


@step
def _tridiagonalise(
    matrix: LaneArray, diagonal: LaneArray, off: LaneArray, image: LaneArray
) -> None:
    """Householder's reduction of a lower triangle.

    ``off[i]`` joins i - 1 and i, and ``matrix[i, :i]`` keeps a mirror.
    """
    for i in range(len(diagonal) - 1, 0, -1):
        mirror = matrix[i, :i]
        squares = row_times(matrix, i, mirror)
        diagonal[i], off[i] = matrix[i, i], where(mirror[-1] < 0.0, root(squares), -root(squares))
        unit = where(squares < LEAST_PIVOT**2, 0.0, 1.0 / root(squares - off[i] * mirror[-1]))
        mirror[-1] -= off[i]
        half = spread(0.0)
        for row in range(i):
            a = mirror[row] = mirror[row] * unit
            total = spread(0.0)
            for j in range(row):
                entry = matrix[row, j]
                total += entry * mirror[j]
                image[j] += entry * a
            image[row] = total + matrix[row, row] * a
            half += a * (total + 0.5 * matrix[row, row] * a)
        for row in range(i):
            a = mirror[row]
            b = image[row] = image[row] - half * a
            for j in range(row + 1):
                matrix[row, j] -= a * image[j] + b * mirror[j]
    diagonal[0], off[0] = matrix[0, 0], spread(0.0)


@step
def _bisect(
    diagonal: LaneArray, off: LaneArray, roots: LaneArray, pivots: LaneArray, above: LaneArray
) -> None:
    """The largest eigenvalues, which lie in [0, 1], by Sturm counts taken side by side."""
    width = 0.5
    for j in range(len(roots)):
        roots[j] = spread(width)
    for _ in range(HALVINGS):
        for j in range(len(roots)):
            pivots[j], above[j] = spread(1.0), spread(0.0)
        for i in range(len(diagonal)):
            entry, square = diagonal[i], off[i] * off[i]
            for j in range(len(roots)):
                pivot = pivots[j] = _nonzero(entry - roots[j] - square / pivots[j])
                above[j] += where(pivot > 0.0, 1.0, 0.0)
        width /= 2.0
        for j in range(len(roots)):
            roots[j] += where(above[j] > j, width, -width)


@step
def _twisted_vector(
    diagonal: LaneArray,
    off: LaneArray,
    value: Lanes,
    down: LaneArray,
    up: LaneArray,
    out: LaneArray,
) -> None:
    """Eliminate from both ends, and solve outwards from the row where the two agree best."""
    p = len(diagonal)
    down[0], up[p - 1] = _nonzero(diagonal[0] - value), _nonzero(diagonal[p - 1] - value)
    for i in range(1, p):
        j = p - i
        down[i] = _nonzero(diagonal[i] - value - off[i] * off[i] / down[i - 1])
        up[j - 1] = _nonzero(diagonal[j - 1] - value - off[j] * off[j] / up[j])
    twist, least = spread(0.0), spread(np.inf)
    for i in range(p):
        miss = abs(down[i] + up[i] - diagonal[i] + value)
        twist, least = where(miss < least, i, twist), where(miss < least, miss, least)
    out[p - 1] = spread(1.0)
    for i in range(p - 2, -1, -1):
        out[i] = where(i < twist, -off[i + 1] / down[i] * out[i + 1], 1.0)
    squares = out[0] * out[0]
    for i in range(1, p):
        out[i] = where(i > twist, -off[i] / up[i] * out[i - 1], out[i])
        squares += out[i] * out[i]
    unit = 1.0 / root(squares)
    for i in range(p):
        out[i] *= unit


@step
def _reflect_back(mirrors: LaneArray, vector: LaneArray) -> None:
    for i in range(1, len(vector)):
        overlap = row_times(mirrors, i, vector[:i])
        for j in range(i):
            vector[j] -= overlap * mirrors[i, j]


@inline
def _nonzero(pivot: Lanes) -> Lanes:
    return where(abs(pivot) > LEAST_PIVOT, pivot, -LEAST_PIVOT)
