"""Maximum likelihood for ``h_t = 1 - alpha - beta + alpha e_{t-1}^2 + beta h_{t-1}``, h_1 = 1."""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.lanes import LANES, load, spread, store

MOST_PERSISTENCE = 0.9999
MOST_STEPS = 500
# Variances are multiplied this many at a time, to save logarithms and divisions.
RUN = 50


class Squares(NamedTuple):
    """Squared shocks: the first few, and the others in eight stretches of equal length."""

    first: Floats
    stretches: Floats  # (length, LANES)
    work: Floats  # (2, LANES)


@kernel
def log_likelihood(shocks: Floats, alpha: float, beta: float) -> tuple[float, float]:
    """The Gaussian log likelihood, and the next period's variance."""
    return _log_likelihood(_squares(shocks), alpha, beta)


@kernel
def _squares(shocks: Floats) -> Squares:
    length, spare = divmod(shocks.size, LANES)
    first, stretches = np.empty(spare), np.empty((length, LANES))
    for t in range(spare):
        first[t] = shocks[t] ** 2
    for lane in range(LANES):
        for t in range(length):
            stretches[t, lane] = shocks[spare + lane * length + t] ** 2
    return Squares(first, stretches, np.empty((2, LANES)))


@step
def _log_likelihood(squares: Squares, alpha: float, beta: float) -> tuple[float, float]:
    stretches, work, floor = squares.stretches, squares.work, 1.0 - alpha - beta
    variance, product = 1.0, 1.0
    total = (squares.first.size + stretches.size) * np.log(2 * np.pi)
    for square in squares.first:
        total, product = total + square / variance, product * variance
        variance = floor + alpha * square + beta * variance
    total += np.log(product)
    # A stretch's last variance is linear in its first, so the stretches need not wait in turn.
    added, kept = spread(0.0), 1.0
    for t in range(len(stretches)):
        added, kept = added * beta + (load(stretches, t, 0) * alpha + floor), kept * beta
    store(work, 0, 0, added)
    for lane in range(LANES):
        work[0, lane], variance = variance, work[0, lane] + kept * variance
    variances = load(work, 0, 0)
    for first in range(0, len(stretches), RUN):
        sums, products = spread(0.0), spread(1.0)
        for t in range(first, min(first + RUN, len(stretches))):
            own = load(stretches, t, 0)
            sums, products = sums * variances + own * products, products * variances
            variances = variances * beta + (own * alpha + floor)
        store(work, 0, 0, sums / products)
        store(work, 1, 0, products)
        for lane in range(LANES):
            total += work[0, lane] + np.log(work[1, lane])
    return -0.5 * total, variance


@kernel
def scale_shocks(shocks: Floats, k: int, alpha: float, beta: float, first: float) -> None:
    """Make variable k of standard ``shocks`` (horizon, K, paths) GARCH, from variance ``first``."""
    variances = np.full(shocks.shape[2], first)
    for h in range(len(shocks)):
        period = shocks[h, k]
        for i in range(period.size):
            shock = period[i] = period[i] * np.sqrt(variances[i])
            variances[i] = 1.0 - alpha - beta + alpha * shock * shock + beta * variances[i]


@kernel
def fit_garch(shocks: Floats) -> tuple[float, float, bool]:
    """Alpha, beta, and whether the search settled.

    The likelihood can have a peak at low and at high persistence, so each is climbed from the
    best point of a coarse grid.
    """
    squares = _squares(shocks)
    best, best_value, settled = 0j, -np.inf, True
    for persistences in ((0.3, 0.6, 0.85), (0.95, 0.99, 0.998)):
        start, start_value = 0j, -np.inf
        for persistence in persistences:
            for share in (0.02, 0.08, 0.25, 0.55, 0.9):
                point = complex(np.arcsin(np.sqrt(persistence)), np.arcsin(np.sqrt(share)))
                value = _value(squares, point)
                if value > start_value:
                    start, start_value = point, value
        point, value, done = _nelder_mead(squares, start)
        if value > best_value:
            best, best_value, settled = point, value, done
    alpha, beta = _parameters(best)
    return alpha, beta, settled


@inline
def _parameters(point: complex) -> tuple[float, float]:
    """Two angles, held as one complex number, cover the allowed triangle and its edges."""
    persistence, share = MOST_PERSISTENCE * np.sin(point.real) ** 2, np.sin(point.imag) ** 2
    return persistence * share, persistence * (1.0 - share)


@step
def _value(squares: Squares, point: complex) -> float:
    alpha, beta = _parameters(point)
    return _log_likelihood(squares, alpha, beta)[0]


@step
def _nelder_mead(squares: Squares, best: complex) -> tuple[complex, float, bool]:
    middle, worst = best - 0.05, best + 0.08j
    high, mid, low = _value(squares, best), _value(squares, middle), _value(squares, worst)
    for _ in range(MOST_STEPS):
        if low > mid:
            middle, mid, worst, low = worst, low, middle, mid
        if mid > high:
            best, high, middle, mid = middle, mid, best, high
        if low > mid:
            middle, mid, worst, low = worst, low, middle, mid
        if high - low < 1e-8:
            return best, high, True
        centre = (best + middle) / 2
        trial = 2 * centre - worst
        value = _value(squares, trial)
        if value > high or value <= mid:
            other = centre + (2.0 if value > high else -0.5) * (centre - worst)
            other_value = _value(squares, other)
            trial = other if other_value > value else trial
            value = max(value, other_value)
        if value > low:
            worst, low = trial, value
        else:
            middle, worst = centre, (best + worst) / 2
            mid, low = _value(squares, middle), _value(squares, worst)
    return best, high, False
