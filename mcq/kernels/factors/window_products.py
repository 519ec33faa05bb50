"""A least-squares regression in each window, from centred sums of products."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.dense import dot

# Rounding is all that is left of a factor with this share of its variation, or of its level.
COLLINEAR, FLAT = 1e-13, 1e-24


@kernel
def regress_windows(factors: Floats, y: Floats, starts: Ints, stops: Ints, used: Bools) -> Floats:
    """Intercepts and slopes (windows, 1 + k) of ``y`` on ``factors`` (windows, k, rows).

    A factor that the earlier ones explain stops being ``used``. Those not used get a zero.
    """
    n_windows, k, n_rows = factors.shape
    coef, centred = np.zeros((n_windows, k + 1)), np.empty((k + 1, n_rows))
    means, products, floors = np.zeros(k + 1), np.zeros((k + 1, k + 1)), np.zeros(k + 1)
    for w in range(n_windows):
        for j in range(k + 1):
            values = (factors[w, j] if j < k else y)[starts[w] : stops[w]]
            row, total = centred[j, : values.size], 0.0
            for t in range(values.size):
                total += values[t]
            mean = means[j] = total / values.size
            for t in range(values.size):
                row[t] = values[t] - mean
            for i in range(j + 1):
                products[i, j] = dot(row, centred[i])
            floors[j] = COLLINEAR * products[j, j] + FLAT * total * mean
        _eliminate(products, floors, used[w], coef[w, 1:])
        coef[w, 0] = means[k] - dot(coef[w, 1:], means)
    return coef


@step
def _eliminate(upper: Floats, floors: Floats, used: Bools, slopes: Floats) -> None:
    """Solve the normal equations, whose last column is the target's."""
    k = slopes.size
    for j in range(k):
        used[j] = used[j] and upper[j, j] > floors[j]
        for i in range(j + 1, k if used[j] else 0):
            multiple = upper[j, i] / upper[j, j]
            for m in range(i, k + 1):
                upper[i, m] -= multiple * upper[j, m]
    for j in range(k - 1, -1, -1):
        if used[j]:
            slopes[j] = (upper[j, k] - dot(slopes[j + 1 :], upper[j, j + 1 :])) / upper[j, j]
