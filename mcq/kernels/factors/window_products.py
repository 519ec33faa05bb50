"""The sums that a least-squares regression needs, in each window."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel
from mcq.kernels.linalg.dense import dot


@kernel
def centred_products(
    factors: Floats, y: Floats, starts: Ints, stops: Ints, used: Bools
) -> tuple[Floats, Floats]:
    """Means (windows, k + 1) and centred products of ``factors`` (windows, k, rows) and then y.

    A factor that is not ``used`` counts as zero, but for a one on the diagonal.
    """
    n_windows, k, n_rows = factors.shape
    means, products = np.zeros((n_windows, k + 1)), np.zeros((n_windows, k + 1, k + 1))
    centred = np.empty((k + 1, n_rows))
    for w in range(n_windows):
        for j in range(k + 1):
            if j < k and not used[w, j]:
                products[w, j, j] = 1.0
                continue
            values = (factors[w, j] if j < k else y)[starts[w] : stops[w]]
            row, total = centred[j, : values.size], 0.0
            for t in range(values.size):
                total += values[t]
            mean = means[w, j] = total / values.size
            for t in range(values.size):
                row[t] = values[t] - mean
            for i in range(j + 1):
                if i == j or used[w, i]:
                    products[w, i, j] = products[w, j, i] = dot(row, centred[i])
    return means, products
