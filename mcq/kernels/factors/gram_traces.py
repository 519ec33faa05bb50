"""Traces of a panel's Gram matrix and of its square, over an expanding window."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import kernel


@kernel
def expanding_traces(X: Floats, start: int, stops: Ints, units: Floats, centre: bool) -> Floats:
    """(windows, 2): the traces of S and of S squared, without forming either.

    S holds the centred cross-products of ``X[start:stop] * units[w]``, demeaned across the series
    with non-zero ``units`` (windows, N) if ``centre``.
    """
    n = X.shape[1]
    traces, products = np.empty((stops.size, 2)), np.zeros((n, n))
    mean, gap, done = np.zeros(n), np.empty(n), start
    for w in range(stops.size):
        for t in range(done, stops[w]):
            seen = t - start + 1
            for i in range(n):
                gap[i] = X[t, i] - mean[i]
                mean[i] += gap[i] / seen
            for i in range(n):
                weight = gap[i] * (seen - 1) / seen
                for j in range(n):
                    products[i, j] += weight * gap[j]
        done = stops[w]
        trace = square = total = row_squares = series = 0.0
        for i in range(n):
            row = 0.0
            for j in range(n):
                entry = products[i, j] * units[w, j] * units[w, i]
                row += entry
                square += entry * entry
            trace += products[i, i] * units[w, i] ** 2
            total += row
            row_squares += row * row
            series += units[w, i] != 0.0
        share = 1.0 / series if centre else 0.0
        traces[w, 0] = trace - share * total
        traces[w, 1] = square - 2.0 * share * row_squares + (share * total) ** 2
    return traces
