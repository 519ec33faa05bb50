"""A quick look at how well conditioned a design is."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import kernel
from mcq.kernels.linalg.dense import dot

# Rows are taken in stretches that stay in cache.
STRETCH = 1024


@kernel
def transpose(X: Floats, columns: Floats) -> float:
    """Copy ``X`` (n, p) into ``columns`` (p, n), and return their ``independence``."""
    for first in range(0, len(X), STRETCH):
        rows = X[first : first + STRETCH]
        for j in range(X.shape[1]):
            column = columns[j, first:]
            for i in range(len(rows)):
                column[i] = rows[i, j]
    return independence(columns)


@kernel
def independence(columns: Floats) -> float:
    """The least share of a column's sum of squares that the earlier columns leave unexplained."""
    p, n = columns.shape
    products, least = np.zeros((p, p)), 1.0
    for start in range(0, n, STRETCH):
        for i in range(p):
            for j in range(i + 1):
                products[i, j] += dot(columns[i, start : start + STRETCH], columns[j, start:])
    for i in range(p):
        for j in range(i):
            products[i, j] -= dot(products[i, :j], products[j])
            products[i, j] /= products[j, j]
        left = products[i, i] - dot(products[i, :i], products[i])
        if not (left > 0.0 and 1e-100 < products[i, i] < 1e100):
            return 0.0
        least = min(least, left / products[i, i])
        products[i, i] = np.sqrt(left)
    return least
