"""Maximum likelihood for ``h_t = 1 - alpha - beta + alpha e_{t-1}^2 + beta h_{t-1}``, h_1 = 1."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import inline, kernel, step

MOST_PERSISTENCE = 0.9999
MOST_STEPS = 500
# Variances are multiplied this many at a time, to save logarithms.
RUN = 16


@step
def log_likelihood(shocks: Floats, alpha: float, beta: float) -> tuple[float, float]:
    """The Gaussian log likelihood, and the next period's variance."""
    variance, total = 1.0, shocks.size * np.log(2 * np.pi)
    for first in range(0, shocks.size, RUN):
        product = 1.0
        for shock in shocks[first : first + RUN]:
            total += shock * shock / variance
            product *= variance
            variance = (1.0 - alpha - beta + alpha * shock * shock) + beta * variance
        total += np.log(product)
    return -0.5 * total, variance


@kernel
def fit_garch(shocks: Floats) -> tuple[float, float, bool]:
    """Alpha, beta, and whether the search settled.

    The likelihood can have a peak at low and at high persistence, so each is climbed from the
    best point of a coarse grid.
    """
    best, best_value, settled = 0j, -np.inf, True
    for persistences in ((0.3, 0.6, 0.85), (0.95, 0.99, 0.998)):
        start, start_value = 0j, -np.inf
        for persistence in persistences:
            for share in (0.02, 0.08, 0.25, 0.55, 0.9):
                point = complex(np.arcsin(np.sqrt(persistence)), np.arcsin(np.sqrt(share)))
                value = _value(shocks, point)
                if value > start_value:
                    start, start_value = point, value
        point, value, done = _nelder_mead(shocks, start)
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
def _value(shocks: Floats, point: complex) -> float:
    alpha, beta = _parameters(point)
    return log_likelihood(shocks, alpha, beta)[0]


@step
def _nelder_mead(shocks: Floats, best: complex) -> tuple[complex, float, bool]:
    middle, worst = best - 0.05, best + 0.08j
    high, mid, low = _value(shocks, best), _value(shocks, middle), _value(shocks, worst)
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
        value = _value(shocks, trial)
        if value > high or value <= mid:
            other = centre + (2.0 if value > high else -0.5) * (centre - worst)
            other_value = _value(shocks, other)
            trial = other if other_value > value else trial
            value = max(value, other_value)
        if value > low:
            worst, low = trial, value
        else:
            middle, worst = centre, (best + worst) / 2
            mid, low = _value(shocks, middle), _value(shocks, worst)
    return best, high, False
