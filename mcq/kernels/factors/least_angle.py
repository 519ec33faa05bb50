"""Least-angle and LASSO paths over a moving window (Efron, Hastie, Johnstone, Tibshirani 2004)."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.dense import add_columns, copy_into, dot, fill

# A series is collinear when the active ones leave this share of its variance unexplained.
COLLINEAR = 1e-10
# The fit is exact when the largest covariance has fallen to this share of its first value.
EXACT_FIT = 1e-11
# Running sums are not used when a variance is this small beside what they have held.
CANCELLATION = 1e-5
LEAST_SLOTS = 256
STEPS_PER_SERIES = 50

# Rows of X'X (slots, N); each slot's series, first row and last row (slots, 3); each series' slot
# (N + 1,), and last the slot to be taken next.
Store = tuple[Floats, Ints, Ints]
# X, its first and last training rows, their means and units, and whether running sums are safe.
Window = tuple[Floats, int, int, Floats, Floats, bool]


@kernel
def least_angle_windows(
    X: Floats,
    starts: Ints,
    stops: Ints,
    means: Floats,
    units: Floats,
    variations: Floats,
    covariances: Floats,
    k: int,
    lasso: bool,
) -> tuple[Ints, Floats, Floats, Bools]:
    """Follow each window's path to the end of its first stretch with k active series.

    In window w, ``Z = (X[starts[w] : stops[w]] - means[w]) * units[w]``; ``variations`` and
    ``covariances`` (windows, N) are the diagonal of Z'Z and Z'y. Returns (windows, k) the active
    series in order of entry, padded with -1, their slopes on the path, their least-squares slopes,
    and whether each path ended. Only the rows of X'X that a path visits are formed, and they are
    carried from window to window.
    """
    n_windows, n = means.shape
    chosen, ended = np.full((n_windows, k), -1), np.zeros(n_windows, np.bool_)
    shrunk, refitted = np.zeros((n_windows, k)), np.zeros((n_windows, k))
    slots = min(n, max(LEAST_SLOTS, 4 * k))
    store = (np.empty((slots, n)), np.full((slots, 3), -1), np.full(n + 1, 0))
    held, seen = np.zeros(n), starts[0]
    gram, factor = np.empty((k, n)), np.zeros((k, k))
    for w in range(n_windows):
        safe = _hold(X[seen : stops[w]], held, units[w], variations[w])
        seen = stops[w]
        window = (X, starts[w], stops[w], means[w], units[w], safe)
        size, ended[w] = _follow(
            window, store, variations[w], covariances[w], lasso, gram, factor, chosen[w], shrunk[w]
        )
        for j in range(size):
            refitted[w, j] = covariances[w, chosen[w, j]]
        _solve(factor, refitted[w, :size])
    return chosen, shrunk, refitted, ended


@kernel
def chosen_products(
    series: Floats, starts: Ints, ends: Ints, means: Floats, units: Floats, chosen: Ints
) -> Floats:
    """(windows, k, k): Z'Z for the ``chosen`` (windows, k) of ``series`` (N, rows); -1 gives 0."""
    n_windows, k = chosen.shape
    products = np.empty((n_windows, k, k))
    for w in range(n_windows):
        block = np.zeros((k, ends[w] - starts[w]))
        for j in range(k):
            i = chosen[w, j]
            if i >= 0:
                values, mean, unit = series[i, starts[w] : ends[w]], means[w, i], units[w, i]
                for t in range(values.size):
                    block[j, t] = (values[t] - mean) * unit
        np.dot(block, block.T, products[w])
    return products


@kernel
def _follow(
    window: Window,
    store: Store,
    variations: Floats,
    covariances: Floats,
    lasso: bool,
    gram: Floats,
    factor: Floats,
    active: Ints,
    slopes: Floats,
) -> tuple[int, bool]:
    """One path. ``gram`` (k, N) holds the active rows of Z'Z, ``factor`` their Cholesky factor."""
    k, n = gram.shape
    left, rates, reach = covariances.copy(), np.zeros(n), np.empty(n)
    direction, border, closed = np.empty(k), np.empty(k), np.zeros(n, np.bool_)
    level, size = 0.0, 0
    for i in range(n):
        level = max(level, abs(left[i]))
    floor = EXACT_FIT * level
    for _ in range(STEPS_PER_SERIES * (k + 1)):
        for j in range(size):
            direction[j] = np.copysign(1.0, left[active[j]])
        _solve(factor, direction[:size])
        fill(rates, 0.0)
        add_columns(rates, gram, 0, direction[:size], 1.0)
        _catch_up(left, rates, level, closed, reach)
        entering, length, pivot = _next_in(
            reach, level - floor, gram, factor, variations, closed, border[:size]
        )
        length = level if entering < 0 else length
        leaving = -1
        for j in range(size if lasso else 0):
            if slopes[j] * direction[j] < 0.0 and -slopes[j] / direction[j] < length:
                leaving, length = j, -slopes[j] / direction[j]
        for j in range(size):
            slopes[j] += length * direction[j]
        for i in range(n):
            left[i] -= length * rates[i]
        level -= length
        if leaving >= 0:
            _remove(leaving, size, gram, factor, active, slopes, closed)
            size -= 1
            if level <= floor:
                return size, True
        elif entering < 0 or size == k:
            return size, True
        else:
            copy_into(factor[size, :size], border)
            factor[size, size], active[size], closed[entering] = np.sqrt(pivot), entering, True
            _gram_row(window, store, entering, gram[size])
            size += 1
    return size, False


@step
def _catch_up(left: Floats, rates: Floats, level: float, closed: Bools, reach: Floats) -> None:
    """How far the path goes before each series covaries with the residual as the active ones do."""
    for i in range(left.size):
        above = max(level - left[i], 0.0) / (1.0 - rates[i])
        below = max(level + left[i], 0.0) / (1.0 + rates[i])
        above = above if rates[i] < 1.0 else np.inf
        below = below if rates[i] > -1.0 else np.inf
        reach[i] = np.inf if closed[i] else min(above, below)


@step
def _next_in(
    reach: Floats,
    most: float,
    gram: Floats,
    factor: Floats,
    variations: Floats,
    closed: Bools,
    border: Floats,
) -> tuple[int, float, float]:
    """The first series to catch up that is not collinear (or -1), its reach and its pivot."""
    while True:
        best, length = -1, most
        for i in range(reach.size):
            if reach[i] < length:
                best, length = i, reach[i]
        if best < 0:
            return best, length, 0.0
        for j in range(border.size):
            border[j] = gram[j, best]
        _forward(factor, border)
        pivot = variations[best] - dot(border, border)
        if pivot > COLLINEAR * variations[best]:
            return best, length, pivot
        closed[best], reach[best] = True, np.inf


@step
def _remove(
    gone: int, size: int, gram: Floats, factor: Floats, active: Ints, slopes: Floats, closed: Bools
) -> None:
    """Take out an active series, and make the factor triangular again by Givens rotations."""
    for j in range(gone, size - 1):
        active[j], slopes[j] = active[j + 1], slopes[j + 1]
        copy_into(gram[j], gram[j + 1])
        copy_into(factor[j], factor[j + 1])
    active[size - 1], slopes[size - 1] = -1, 0.0
    for j in range(gone, size - 1):
        radius = np.hypot(factor[j, j], factor[j, j + 1])
        cosine, sine = factor[j, j] / radius, factor[j, j + 1] / radius
        for i in range(j, size - 1):
            a, b = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cosine * a + sine * b, cosine * b - sine * a
    # What was collinear with the larger set may not be with this one.
    for i in range(closed.size):
        closed[i] = False
    for j in range(size - 1):
        closed[active[j]] = True


@step
def _forward(factor: Floats, values: Floats) -> None:
    for j in range(values.size):
        values[j] = (values[j] - dot(values[:j], factor[j])) / factor[j, j]


@step
def _solve(factor: Floats, values: Floats) -> None:
    _forward(factor, values)
    for j in range(values.size - 1, -1, -1):
        value = values[j] / factor[j, j]
        values[j] = value
        for i in range(j):
            values[i] -= value * factor[j, i]


@step
def _hold(rows: Floats, held: Floats, units: Floats, variations: Floats) -> bool:
    """Add to the squares that running sums have held. False if those sums would now cancel."""
    for t in range(rows.shape[0]):
        for i in range(held.size):
            held[i] += rows[t, i] ** 2
    safe = True
    for i in range(held.size):
        safe &= CANCELLATION * held[i] * units[i] ** 2 <= variations[i]
    return safe


@step
def _gram_row(window: Window, store: Store, series: int, out: Floats) -> None:
    X, start, stop, means, units, safe = window
    if safe:
        row = store[0][_update_row(X, start, stop, store, series)]
        total = (stop - start) * means[series]
        for i in range(out.size):
            out[i] = (row[i] - total * means[i]) * units[series] * units[i]
        return
    fill(out, 0.0)
    for t in range(start, stop):
        value = (X[t, series] - means[series]) * units[series]
        for i in range(out.size):
            out[i] += value * (X[t, i] - means[i]) * units[i]


@step
def _update_row(X: Floats, start: int, stop: int, store: Store, series: int) -> int:
    """Bring one row of X'X from its last use to ``start:stop``, and return its slot."""
    rows, labels, slot_of = store
    slot = slot_of[series]
    if labels[slot, 0] != series:
        slot = slot_of[series] = slot_of[-1]
        slot_of[-1] = (slot + 1) % rows.shape[0]
        labels[slot, 0], labels[slot, 2] = series, -1
    row, low, high = rows[slot], labels[slot, 1], labels[slot, 2]
    if high <= start:
        fill(row, 0.0)
        low = high = start
    _add_products(row, X[high:stop], series, 1.0)
    _add_products(row, X[low:start], series, -1.0)
    labels[slot, 1], labels[slot, 2] = start, stop
    return int(slot)


@step
def _add_products(row: Floats, rows: Floats, series: int, sign: float) -> None:
    for t in range(rows.shape[0]):
        value = sign * rows[t, series]
        for i in range(row.size):
            row[i] += value * rows[t, i]
