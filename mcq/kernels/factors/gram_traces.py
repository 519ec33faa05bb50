"""Traces of a panel's Gram matrix and of its square, over an expanding window."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import kernel
from mcq.kernels.linalg.lane_numbers import in_blocks, spread
from mcq.kernels.linalg.lanes import LANES, total


@kernel
def expanding_traces(X: Floats, start: int, stops: Ints, units: Floats, centre: bool) -> Floats:
    """(windows, 2): the traces of S and of S squared, without forming either.

    S holds the centred cross-products of ``X[start:stop] * units[w]``, demeaned across the series
    with non-zero ``units`` (windows, N) if ``centre``.
    """
    n = X.shape[1]
    padded = n + -n % LANES
    traces, products, work = np.empty((stops.size, 2)), np.zeros((n, padded)), np.zeros((4, padded))
    mean, gap, unit, sums, done = work[0], work[1], work[2], work[3], start
    # S is symmetric, so each row is kept only as far as the block that holds its diagonal.
    lower, gaps, scales, columns = (
        in_blocks(products),
        in_blocks(gap),
        in_blocks(unit),
        in_blocks(sums),
    )
    for w in range(stops.size):
        for t in range(done, stops[w]):
            seen = t - start + 1
            for i in range(n):
                gap[i] = X[t, i] - mean[i]
                mean[i] += gap[i] / seen
            for i in range(n):
                weight = gap[i] * ((seen - 1) / seen)
                for b in range(i // LANES + 1):
                    lower[i, b] += weight * gaps[b]
        done, squares = stops[w], spread(0.0)
        for i in range(n):
            unit[i], sums[i] = units[w, i], 0.0
        for i in range(n):
            own, scale = i // LANES, unit[i]
            row, beside = lower[i, own] * scales[own] * scale, spread(0.0)
            squares += row * row
            for b in range(own):
                entry = lower[i, b] * scales[b] * scale
                row, beside = row + entry, beside + entry * entry
                columns[b] += entry
            squares += 2.0 * beside
            sums[i] += total(row)
        trace = whole = row_squares = series = 0.0
        for i in range(n):
            trace += products[i, i] * unit[i] ** 2
            whole += sums[i]
            row_squares += sums[i] ** 2
            series += unit[i] != 0.0
        square = total(squares)
        share = 1.0 / series if centre else 0.0
        traces[w, 0] = trace - share * whole
        traces[w, 1] = square - 2.0 * share * row_squares + (share * whole) ** 2
    return traces
