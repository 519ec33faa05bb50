"""Leading eigenvectors of many small matrices, where LAPACK's overhead exceeds the work."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.dense import add_columns, dot, fill

# Eigenvalues closer than this share of the trace would not give orthogonal vectors.
LEAST_GAP = 1e-5
LEAST_PIVOT = 1e-30
HALVINGS = 52


@kernel
def leading_pairs(matrices: Floats, k: int) -> tuple[Floats, Floats, Bools]:
    """Eigenvectors (m, k, p) and falling eigenvalues of semidefinite ``matrices`` (m, p, p).

    The last result is false, and the others are zero, where eigenvalues are too close to part.
    """
    m, p = matrices.shape[:2]
    vectors, values, done = np.zeros((m, k, p)), np.zeros((m, k)), np.zeros(m, np.bool_)
    mirrors, diagonal, off = np.empty((p, p)), np.empty(p), np.zeros(p)
    down, up = np.empty(p), np.empty(p)
    for w in range(m):
        trace = 0.0
        for i in range(p):
            trace += matrices[w, i, i]
        if not trace > 0.0:
            continue
        for i in range(p):
            for j in range(p):
                mirrors[i, j] = matrices[w, i, j] / trace
        _tridiagonalise(mirrors, diagonal, off, down)
        roots = _bisect(diagonal, off, k + 1)
        done[w] = True
        for j in range(k):
            done[w] &= roots[j] - roots[j + 1] > LEAST_GAP
        for j in range(k if done[w] else 0):
            _twisted_vector(diagonal, off, roots[j], down, up, vectors[w, j])
            _reflect_back(mirrors, vectors[w, j])
            values[w, j] = roots[j] * trace
    return vectors, values, done


@step
def _tridiagonalise(matrix: Floats, diagonal: Floats, off: Floats, work: Floats) -> None:
    """Householder's reduction. ``off[i]`` joins i - 1 and i; ``matrix[i, :i]`` keeps a mirror."""
    for i in range(diagonal.size - 1, 0, -1):
        mirror, image = matrix[i, :i], work[:i]
        squares = dot(mirror, mirror)
        diagonal[i], off[i] = matrix[i, i], -np.copysign(np.sqrt(squares), mirror[-1])
        if squares < LEAST_PIVOT**2:
            fill(mirror, 0.0)
            continue
        unit = 1.0 / np.sqrt(squares - off[i] * mirror[-1])
        mirror[-1] -= off[i]
        for j in range(i):
            mirror[j] *= unit
        fill(image, 0.0)
        add_columns(image, matrix, 0, mirror, 1.0)
        half = dot(image, mirror) / 2.0
        for j in range(i):
            image[j] -= half * mirror[j]
        for row in range(i):
            a, b = mirror[row], image[row]
            for j in range(i):
                matrix[row, j] -= a * image[j] + b * mirror[j]
    diagonal[0] = matrix[0, 0]


@kernel
def _bisect(diagonal: Floats, off: Floats, count: int) -> Floats:
    """The largest eigenvalues, which lie in [0, 1], by Sturm counts taken side by side."""
    roots, pivots, above = np.full(count, 0.5), np.empty(count), np.empty(count)
    width = 0.5
    for _ in range(HALVINGS):
        fill(pivots, 1.0)
        fill(above, 0.0)
        for i in range(diagonal.size):
            entry, square = diagonal[i], off[i] ** 2
            for j in range(count):
                pivots[j] = _nonzero(entry - roots[j] - square / pivots[j])
                above[j] += 1.0 if pivots[j] > 0.0 else 0.0
        width /= 2.0
        for j in range(count):
            roots[j] += width if above[j] > j else -width
    return roots


@step
def _twisted_vector(
    diagonal: Floats, off: Floats, root: float, down: Floats, up: Floats, out: Floats
) -> None:
    """Eliminate from both ends, and solve outwards from the row where the two agree best."""
    p = diagonal.size
    down[0], up[-1] = _nonzero(diagonal[0] - root), _nonzero(diagonal[-1] - root)
    for i in range(1, p):
        down[i] = _nonzero(diagonal[i] - root - off[i] ** 2 / down[i - 1])
        up[p - 1 - i] = _nonzero(diagonal[p - 1 - i] - root - off[p - i] ** 2 / up[p - i])
    twist, least = 0, np.inf
    for i in range(p):
        miss = abs(down[i] + up[i] - diagonal[i] + root)
        if miss < least:
            twist, least = i, miss
    out[twist] = 1.0
    for i in range(twist - 1, -1, -1):
        out[i] = -off[i + 1] * out[i + 1] / down[i]
    for i in range(twist + 1, p):
        out[i] = -off[i] * out[i - 1] / up[i]
    unit = 1.0 / np.sqrt(dot(out, out))
    for i in range(p):
        out[i] *= unit


@step
def _reflect_back(mirrors: Floats, vector: Floats) -> None:
    for i in range(1, vector.size):
        overlap = dot(mirrors[i, :i], vector)
        for j in range(i):
            vector[j] -= overlap * mirrors[i, j]


@inline
def _nonzero(pivot: float) -> float:
    return pivot if abs(pivot) > LEAST_PIVOT else -LEAST_PIVOT
