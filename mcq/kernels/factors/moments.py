"""Means and scales of every series over a moving window."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel, step

# Running sums are redone when the variance is this small beside what they have held.
CANCELLATION = 1e-4
# A series whose spread is this small beside its level is flat but for rounding.
FLAT_SERIES = 1e-13


@kernel
def window_moments(
    X: Floats, level: Floats, starts: Ints, ends: Ints
) -> tuple[Floats, Floats, Bools]:
    """Means and standard deviations (windows, N) of ``X[start:end]``, and which series vary.

    ``level`` (N,) was already taken out of ``X``. Windows move forwards.
    """
    shape = (starts.size, X.shape[1])
    means, deviations, varies = np.empty(shape), np.empty(shape), np.empty(shape, np.bool_)
    sums, squares, held = np.zeros(shape[1]), np.zeros(shape[1]), np.zeros(shape[1])
    low = high = starts[0]
    for w in range(starts.size):
        for t in range(high, ends[w]):
            for i in range(shape[1]):
                sums[i] += X[t, i]
                squares[i] += X[t, i] ** 2
                held[i] += X[t, i] ** 2
        for t in range(low, starts[w]):
            for i in range(shape[1]):
                sums[i] -= X[t, i]
                squares[i] -= X[t, i] ** 2
        low, high = starts[w], ends[w]
        for i in range(shape[1]):
            mean = sums[i] / (high - low)
            spread = squares[i] - mean * sums[i]
            if spread <= CANCELLATION * held[i]:
                mean, spread = _two_pass(X[low:high, i])
            means[w, i], deviations[w, i] = mean, np.sqrt(spread / max(high - low - 1, 1))
            varies[w, i] = deviations[w, i] > FLAT_SERIES * (abs(level[i]) + abs(mean))
    return means, deviations, varies


@step
def _two_pass(values: Floats) -> tuple[float, float]:
    offset, spread = 0.0, 0.0
    for value in values:
        offset += value - values[0]
    mean = values[0] + offset / values.size
    for value in values:
        spread += (value - mean) ** 2
    return mean, spread
