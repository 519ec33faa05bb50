"""Least-angle and LASSO paths over a moving window (Efron, Hastie, Johnstone, Tibshirani 2004).

With L the Cholesky factor of the active series' products, a path keeps ``basis``: the inverse of
L times [the active rows of Z'Z, the identity]. A series that enters adds one row to it, and one
multiple of that row to the rates at which the covariances and the slopes move, so no step
solves a triangular system.
"""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.factors.gram_rows import Store, Window, gram_row, hold
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.lane_numbers import LaneArray, in_blocks, spread, where
from mcq.kernels.linalg.lanes import LANES

# A series is collinear when the active ones leave this share of its variance unexplained.
COLLINEAR = 1e-10
# The fit is exact when the largest covariance has fallen to this share of its first value.
EXACT_FIT = 1e-11
# Discrete series tie exactly, and rounding must not choose among them: each series is held back by
# this share of the level for every column before it. A speed or a slope's rate below STILL is zero.
TIE, STILL = 1e-11, 1e-9
LEAST_SLOTS = 256
STEPS_PER_SERIES = 50

# Rows as long as those of the basis. LEFT holds the covariances with the residual and then minus
# the slopes, and RATES how fast they fall. BARRIER breaks ties, and is infinite for a series that
# cannot enter. PULL is L's inverse times the active signs, and BORDER the next row of L.
LEFT, RATES, BARRIER, PULL, BORDER = range(5)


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
) -> tuple[Ints, Floats, Floats, Floats, Bools]:
    """Follow each window's path to the end of its first stretch with k active series.

    In window w, ``Z = (X[starts[w] : stops[w]] - means[w]) * units[w]``; ``variations`` and
    ``covariances`` (windows, N) are the diagonal of Z'Z and Z'y. Returns (windows, k) the active
    series in order of entry, padded with -1, their slopes on the path and their least-squares
    slopes; L' (windows, k, k); and whether each path ended.
    """
    n_windows, n = means.shape
    chosen, ended = np.full((n_windows, k), -1), np.zeros(n_windows, np.bool_)
    shrunk, refitted = np.zeros((n_windows, k)), np.zeros((n_windows, k))
    roots, slots = np.zeros((n_windows, k, k)), min(n, max(LEAST_SLOTS, 4 * k))
    store = (np.empty((slots, n)), np.full((slots, 3), -1), np.full(n + 1, 0))
    held, seen = np.zeros(n), starts[0]
    edge = n + -n % LANES
    basis, state = np.zeros((k, edge + k + -k % LANES)), np.zeros((5, edge + k + -k % LANES))
    for w in range(n_windows):
        safe = hold(X[seen : stops[w]], held, units[w], variations[w])
        seen, active = stops[w], chosen[w]
        window = (X, starts[w], stops[w], means[w], units[w], safe)
        size, ended[w] = _follow(
            window, store, variations[w], covariances[w], lasso, basis, state, active
        )
        for m in range(size):
            shrunk[w, m], score = -state[LEFT, edge + m], 0.0
            for j in range(size):
                score += basis[m, edge + j] * covariances[w, active[j]]
            for j in range(size):
                refitted[w, j] += score * basis[m, edge + j]
            for j in range(m, size):
                roots[w, m, j] = basis[m, active[j]]
    return chosen, shrunk, refitted, roots, ended


@step
def _follow(
    window: Window,
    store: Store,
    variations: Floats,
    covariances: Floats,
    lasso: bool,
    basis: Floats,
    state: Floats,
    active: Ints,
) -> tuple[int, bool]:
    """One path. Returns the number of active series, and whether it ended."""
    k, n = active.size, variations.size
    left, rates, barrier, border = state[LEFT], state[RATES], state[BARRIER], state[BORDER]
    level, size, edge = 0.0, 0, n + -n % LANES
    for i in range(left.size):
        left[i], rates[i], barrier[i] = 0.0, 0.0, TIE * i
    for i in range(n):
        left[i], level = covariances[i], max(level, abs(covariances[i]))
    floor = EXACT_FIT * level
    for _ in range(STEPS_PER_SERIES * (k + 1)):
        while True:
            entering, length = _first_to_catch_up(state, edge // LANES, level, level - floor)
            if entering < 0:
                length, pivot = level, 0.0
                break
            pivot = variations[entering]
            for j in range(size):
                border[j] = basis[j, entering]
                pivot -= border[j] * border[j]
            if pivot > COLLINEAR * variations[entering]:
                length -= barrier[entering] * level
                break
            barrier[entering] = np.inf
        leaving = -1
        for j in range(size if lasso else 0):
            sign = np.copysign(1.0, left[active[j]])
            room, fall = max(-sign * left[edge + j], 0.0), -sign * rates[edge + j]
            if (room < (length - TIE * level) * fall) & (fall * variations[active[j]] > STILL):
                leaving, length = j, room / fall
        _add(in_blocks(left), in_blocks(rates), -length)
        level -= length
        if leaving >= 0:
            _remove(leaving, size, edge, basis, state, active)
            size -= 1
            if level <= floor:
                return size, True
        elif entering < 0 or size == k:
            return size, True
        else:
            row = basis[size]
            gram_row(window, store, entering, row[:n])
            for i in range(n, row.size):
                row[i] = 0.0
            row[edge + size], active[size], barrier[entering] = 1.0, entering, np.inf
            unit = 1.0 / np.sqrt(pivot)
            pull = state[PULL, size] = (np.copysign(1.0, left[entering]) - rates[entering]) * unit
            _orthogonalise(in_blocks(basis), size, border, unit)
            _add(in_blocks(rates), in_blocks(row), pull)
            size += 1
    return size, False


@inline
def _first_to_catch_up(state: Floats, blocks: int, level: float, most: float) -> tuple[int, float]:
    """The first series to covary with the residual as the active ones do (or -1), and how soon."""
    left, rates, barrier = (
        in_blocks(state[LEFT]),
        in_blocks(state[RATES]),
        in_blocks(state[BARRIER]),
    )
    least, places = spread(most), spread(-1.0)
    for b in range(blocks):
        side = where(left[b] > level * rates[b], 1.0, -1.0)
        gap, speed = level - side * left[b], 1.0 - side * rates[b]
        reach = where(gap > 0.0, gap, 0.0) / speed + barrier[b] * level
        reach = where(speed > STILL, reach, np.inf)
        places, least = where(reach < least, b, places), where(reach < least, reach, least)
    length, first = least[0], np.inf
    for lane in range(1, LANES):
        length = min(length, least[lane])
    places = where(least == length, places * LANES, np.inf)
    for lane in range(LANES):
        first = min(first, places[lane] + lane)
    return int(first), length


@inline
def _add(out: LaneArray, values: LaneArray, weight: float) -> None:
    for b in range(len(out)):
        out[b] += weight * values[b]


@inline
def _orthogonalise(basis: LaneArray, size: int, border: Floats, unit: float) -> None:
    """Take ``border`` times the earlier rows from row ``size``, four blocks at a time."""
    row, last = basis[size], basis.shape[1] - 1
    for a in range(0, last + 1, 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sa, sb, sc, sd = row[a], row[b], row[c], row[d]
        for j in range(size):
            weight = spread(border[j])
            sa, sb = sa - weight * basis[j, a], sb - weight * basis[j, b]
            sc, sd = sc - weight * basis[j, c], sd - weight * basis[j, d]
        row[a], row[b], row[c], row[d] = sa * unit, sb * unit, sc * unit, sd * unit


@step
def _remove(gone: int, size: int, edge: int, basis: Floats, state: Floats, active: Ints) -> None:
    """Take out an active series, and make L triangular again by Givens rotations."""
    rows, pull, last = in_blocks(basis), state[PULL], size - 1
    for j in range(gone, last):
        active[j] = active[j + 1]
        a, b = basis[j, active[j]], basis[j + 1, active[j]]
        radius = np.hypot(a, b)
        cosine, sine = a / radius, b / radius
        pull[j], pull[j + 1] = (
            cosine * pull[j] + sine * pull[j + 1],
            cosine * pull[j + 1] - sine * pull[j],
        )
        for i in range(rows.shape[1]):
            upper, lower = rows[j, i], rows[j + 1, i]
            rows[j, i], rows[j + 1, i] = (
                cosine * upper + sine * lower,
                cosine * lower - sine * upper,
            )
    active[last] = -1
    # What was collinear with the larger set may not be with this one.
    for i in range(state.shape[1]):
        state[RATES, i], state[BARRIER, i] = 0.0, TIE * i
    _close_up(state[LEFT, edge + gone : edge + size])
    for j in range(last):
        _close_up(basis[j, edge + gone : edge + size])
        _add(in_blocks(state[RATES]), rows[j], pull[j])
        state[BARRIER, active[j]] = np.inf


@inline
def _close_up(values: Floats) -> None:
    for j in range(values.size - 1):
        values[j] = values[j + 1]
    values[-1] = 0.0
