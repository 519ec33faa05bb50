"""Leading principal components over a moving window, each started from the last."""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.dense import copy_into, dot
from mcq.kernels.linalg.orthonormal import orthonormalise
from mcq.kernels.linalg.thin_product import row_products

# An eigenvector is accepted when |Cv - lambda v| is at most this fraction of lambda.
RESIDUAL = 1e-9
MOST_ROUNDS = 12
# A filter may favour the first eigenvector over the last wanted one by this much.
MOST_SKEW = 1e7
MOST_DEGREE = 16


class Panel(NamedTuple):
    """One window's ``Z = (rows - mean) * unit``, as an operator."""

    rows: Floats  # (n, N)
    products: Floats  # (N, N) rows'rows, or empty for a wide panel
    mean: Floats  # (N,)
    unit: Floats  # (N,)


@kernel
def component_path(
    X: Floats, starts: Ints, ends: Ints, means: Floats, units: Floats, block: Floats, k: int
) -> tuple[Floats, Floats, Bools]:
    """Eigenvectors (windows, k, N) and eigenvalues of Z'Z, and whether each window converged.

    In window w, ``Z = (X[starts[w] : ends[w]] - means[w]) * units[w]``. ``block`` (b, N) holds
    b > k orthonormal starting vectors. Cross-products are updated row by row,
    and are never formed for a panel more than twice as wide as it is long.
    """
    n_windows, n_series = means.shape
    vectors, values = np.zeros((n_windows, k, n_series)), np.zeros((n_windows, k))
    converged = np.zeros(n_windows, np.bool_)
    wide = n_series > 2 * (ends[-1] - starts[-1])
    first = X[starts[0] : ends[0]]
    products = np.zeros((0, 0)) if wide else np.dot(first.T, first)
    for w in range(n_windows):
        if w > 0 and not wide:
            _add_rows(products, X[ends[w - 1] : ends[w]], 1.0)
            _add_rows(products, X[starts[w - 1] : starts[w]], -1.0)
        panel = Panel(X[starts[w] : ends[w]], products, means[w], units[w])
        block, ritz, converged[w] = _refine(panel, block, k)
        copy_into(values[w], ritz)
        for j in range(k):
            copy_into(vectors[w, j], block[j])
    return vectors, values, converged


@kernel
def _refine(panel: Panel, block: Floats, k: int) -> tuple[Floats, Floats, bool]:
    """Chebyshev-filtered subspace iteration. The rows of ``block`` end as Ritz vectors."""
    ritz, rotation = np.zeros(block.shape[0]), np.zeros((block.shape[0], block.shape[0]))
    for _ in range(MOST_ROUNDS):
        image = _multiply(panel, block)
        _jacobi(np.dot(block, image.T), ritz, rotation)
        block, image = np.dot(rotation, block), np.dot(rotation, image)
        error = _worst_residual(block, image, ritz, k)
        if error <= RESIDUAL:
            return block, ritz, True
        if not ritz[k - 1] > RESIDUAL * ritz[0]:
            break
        filtered = _filter(panel, block, image, ritz, k, error)
        if not orthonormalise(filtered, 0.0):
            break
        block = filtered
    return block, ritz, False


@kernel
def _multiply(panel: Panel, block: Floats) -> Floats:
    """``block`` times Z'Z. Centring and scaling fall on the block, which is the smaller."""
    scaled = np.empty(block.shape)
    for j in range(block.shape[0]):
        for i in range(block.shape[1]):
            scaled[j, i] = block[j, i] * panel.unit[i]
    if panel.products.size:
        image = np.empty(block.shape)
        row_products(scaled, panel.products, image)
    else:
        image = np.dot(np.dot(scaled, panel.rows.T), panel.rows)
    for j in range(block.shape[0]):
        offset = panel.rows.shape[0] * dot(scaled[j], panel.mean)
        for i in range(block.shape[1]):
            image[j, i] = (image[j, i] - offset * panel.mean[i]) * panel.unit[i]
    return image


@kernel
def _filter(
    panel: Panel, block: Floats, image: Floats, ritz: Floats, k: int, error: float
) -> Floats:
    """Apply the Chebyshev polynomial that damps the eigenvalues below the block's least."""
    half = max(ritz[-1], 1e-3 * ritz[k - 1]) / 2.0
    first, last = np.arccosh(ritz[0] / half - 1.0), np.arccosh(max(ritz[k - 1] / half - 1.0, 1.0))
    wanted = np.log(4.0 * error / RESIDUAL) / last + 1.0
    # The vectors already avoid the first eigenvector to within their error.
    safe = np.log(MOST_SKEW / min(error, 1.0)) / max(first - last, 1e-3)
    older, newer = block.copy(), np.empty(block.shape)
    for j in range(block.shape[0]):
        for i in range(block.shape[1]):
            newer[j, i] = image[j, i] / half - block[j, i]
    for _ in range(int(min(wanted, safe, MOST_DEGREE)) - 1):
        _recur(older, newer, _multiply(panel, newer), 2.0 / half)
        older, newer = newer, older
    return newer


@step
def _recur(older: Floats, newer: Floats, image: Floats, factor: float) -> None:
    for j in range(older.shape[0]):
        for i in range(older.shape[1]):
            older[j, i] = factor * image[j, i] - 2.0 * newer[j, i] - older[j, i]


@step
def _worst_residual(block: Floats, image: Floats, ritz: Floats, k: int) -> float:
    worst = 0.0
    for j in range(k):
        if not ritz[j] > 0.0:
            return np.inf
        squares = 0.0
        for i in range(block.shape[1]):
            squares += (image[j, i] - ritz[j] * block[j, i]) ** 2
        worst = max(worst, np.sqrt(squares) / ritz[j])
    return worst


@step
def _jacobi(matrix: Floats, values: Floats, vectors: Floats) -> None:
    """Eigenvalues, falling, and eigenvectors, in rows. Quick, as ``matrix`` is nearly diagonal."""
    b = values.size
    for i in range(b):
        for j in range(b):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(30):
        largest = 0.0
        for i in range(b):
            for j in range(i + 1, b):
                size = abs(matrix[i, i]) + abs(matrix[j, j])
                if abs(matrix[i, j]) > 1e-13 * size:
                    largest = max(largest, abs(matrix[i, j]) / size)
                    _rotate(matrix, vectors, i, j)
        if largest < 1e-7:
            break
    for i in range(b):
        values[i] = matrix[i, i]
    for i in range(b):
        for j in range(i + 1, b):
            if values[j] > values[i]:
                values[i], values[j] = values[j], values[i]
                for m in range(b):
                    vectors[i, m], vectors[j, m] = vectors[j, m], vectors[i, m]


@step
def _rotate(matrix: Floats, vectors: Floats, i: int, j: int) -> None:
    off, low, high = matrix[i, j], matrix[i, i], matrix[j, j]
    theta = (high - low) / (2.0 * off)
    tangent = np.copysign(1.0, theta) / (abs(theta) + np.sqrt(theta * theta + 1.0))
    cosine = 1.0 / np.sqrt(tangent * tangent + 1.0)
    sine = tangent * cosine
    for m in range(matrix.shape[0]):
        a, c = matrix[i, m], matrix[j, m]
        matrix[i, m] = matrix[m, i] = cosine * a - sine * c
        matrix[j, m] = matrix[m, j] = sine * a + cosine * c
        a, c = vectors[i, m], vectors[j, m]
        vectors[i, m], vectors[j, m] = cosine * a - sine * c, sine * a + cosine * c
    matrix[i, i], matrix[j, j] = low - tangent * off, high + tangent * off
    matrix[i, j] = matrix[j, i] = 0.0


@step
def _add_rows(products: Floats, rows: Floats, sign: float) -> None:
    for t in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            value = sign * rows[t, i]
            for j in range(rows.shape[1]):
                products[i, j] += value * rows[t, j]
