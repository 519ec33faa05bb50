"""In-place algebra on matrices of a few rows, such as the covariances of factors."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, step


@step
def invert_positive(matrix: Floats) -> float:
    """Invert a positive definite matrix in place. Returns its log determinant, or NaN."""
    k, log_det = len(matrix), 0.0
    for p in range(k):
        if not matrix[p, p] > 0.0:
            return np.nan
        log_det += np.log(matrix[p, p])
        reciprocal, matrix[p, p] = 1.0 / matrix[p, p], 1.0
        for j in range(k):
            matrix[p, j] *= reciprocal
        for i in range(k):
            if i != p:
                multiple, matrix[i, p] = matrix[i, p], 0.0
                for j in range(k):
                    matrix[i, j] -= multiple * matrix[p, j]
    return log_det


@step
def product(out: Floats, left: Floats, right: Floats, weight: float, keep: float) -> None:
    """``out = weight * left @ right.T + keep * out``."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = weight * row_times(left, i, right[j]) + (keep * out[i, j] if keep else 0.0)


@step
def assign(out: Floats, matrix: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = matrix[i, j]


@step
def add(out: Floats, matrix: Floats, weight: float) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] += weight * matrix[i, j]


@step
def add_sandwich(out: Floats, bread: Floats, symmetric: Floats, work: Floats) -> None:
    """``out += bread @ symmetric @ bread.T``."""
    product(work, bread, symmetric, 1.0, 0.0)
    product(out, work, bread, 1.0, 1.0)


@inline
def row_times(matrix: Floats, i: int, vector: Floats) -> float:
    total = 0.0
    for j in range(vector.size):
        total += matrix[i, j] * vector[j]
    return total
