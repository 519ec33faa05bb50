"""A quick look at how well conditioned a design is."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.dense import dot

# Rows are taken in stretches that stay in cache.
STRETCH = 256


@kernel
def transpose(X: Floats, columns: Floats) -> float:
    """Copy ``X`` (n, p) into ``columns`` (p, n), and return their ``independence``."""
    products = np.zeros((len(columns), len(columns)))
    for first in range(0, len(X), STRETCH):
        rows = X[first : first + STRETCH]
        for j in range(X.shape[1]):
            column = columns[j, first:]
            for i in range(len(rows)):
                column[i] = rows[i, j]
        _add_products(columns, first, products)
    return _least_share(products)


@kernel
def independence(columns: Floats) -> float:
    """The least share of a column's sum of squares that the earlier columns leave unexplained."""
    p, n = columns.shape
    products = np.zeros((p, p))
    for first in range(0, n, STRETCH):
        _add_products(columns, first, products)
    return _least_share(products)


@step
def _add_products(columns: Floats, first: int, products: Floats) -> None:
    for i in range(len(columns)):
        for j in range(i + 1):
            products[i, j] += dot(columns[i, first : first + STRETCH], columns[j, first:])


@step
def _least_share(products: Floats) -> float:
    least = 1.0
    for i in range(len(products)):
        for j in range(i):
            products[i, j] -= dot(products[i, :j], products[j])
            products[i, j] /= products[j, j]
        left = products[i, i] - dot(products[i, :i], products[i])
        if not (left > 0.0 and 1e-100 < products[i, i] < 1e100):
            return 0.0
        least = min(least, left / products[i, i])
        products[i, i] = np.sqrt(left)
    return least
