"""The inverse of a positive definite matrix of a few rows, in place."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import step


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
