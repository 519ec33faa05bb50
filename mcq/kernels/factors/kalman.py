"""The Kalman filter and smoother of a factor model, with the observations collapsed.

With ``z_t = L f_t + e_t`` and diagonal noise variances Psi, the data enter only through the
signals ``L' z_t / Psi`` and the information ``L' L / Psi``, so a step costs nothing in N. The
covariances do not depend on the data, and are not recomputed once they have settled.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.in_place import (
    add,
    add_sandwich,
    assign,
    invert_positive,
    product,
    row_times,
)

SETTLED = 1e-11


class Dynamics(NamedTuple):
    """``f_t = transition f_{t-1} + u_t``, where u has covariance ``shock``."""

    transition: Floats  # (k, k)
    shock: Floats  # (k, k)
    first: Floats  # (k, k): the covariance of the first state, whose mean is zero


class Smoothed(NamedTuple):
    """What the data say of the states. Second moments include the uncertainty."""

    states: Floats  # (k, T)
    total: Floats  # (k, k): the sum of E f_t f_t'
    first: Floats  # (k, k): its first term
    last: Floats  # (k, k): and its last
    lagged: Floats  # (k, k): the sum of E f_t f_{t-1}'
    log_likelihood: float  # less that of the noise alone; NaN if a covariance is singular


@kernel
def smooth(signals: Floats, information: Floats, dynamics: Dynamics) -> Smoothed:
    """Rauch, Tung and Striebel's smoother, for ``signals`` (k, T)."""
    k, n = signals.shape
    predicted, precision, filtered, gain, log_det = _covariances(information, dynamics, n)
    states, moments = np.empty((k, n)), np.zeros((4, k, k))
    fit = _means(signals, dynamics.transition, precision, filtered, gain, states)
    total, first, last, lagged = moments[0], moments[1], moments[2], moments[3]
    _sum_uncertainty(predicted, filtered, gain, n, total, first, lagged)
    for i in range(k):
        for j in range(k):
            now, other, square, cross = states[i], states[j], 0.0, 0.0
            for t in range(n - 1):
                square += now[t] * other[t]
                cross += now[t + 1] * other[t]
            total[i, j] += square + now[-1] * other[-1]
            lagged[i, j] += cross
            first[i, j] += now[0] * other[0]
            last[i, j] = filtered[-1, i, j] + now[-1] * other[-1]
    return Smoothed(states, total, first, last, lagged, 0.5 * (fit - log_det))


@kernel
def _covariances(
    information: Floats, dynamics: Dynamics, n: int
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Predicted covariances, their inverses, filtered ones and smoother gains, until settled."""
    k = len(information)
    space, ahead = np.empty((4, n + 1, k, k)), np.empty((k, k))
    predicted, precision, filtered, gain = space[0], space[1], space[2], space[3]
    assign(predicted[0], dynamics.first)
    log_det, t = 0.0, 0
    while True:
        assign(precision[t], predicted[t])
        term = invert_positive(precision[t])
        if t:
            product(gain[t - 1], ahead, precision[t], 1.0, 0.0)
        assign(filtered[t], precision[t])
        add(filtered[t], information, 1.0)
        term += invert_positive(filtered[t])
        if t == n - 1 or (t and _is_close(predicted[t], predicted[t - 1])) or np.isnan(term):
            break
        product(ahead, filtered[t], dynamics.transition, 1.0, 0.0)
        assign(predicted[t + 1], dynamics.shock)
        add_sandwich(predicted[t + 1], dynamics.transition, filtered[t], gain[t])
        log_det, t = log_det + term, t + 1
    assign(gain[t], gain[max(t - 1, 0)])
    kept = slice(t + 1)
    return predicted[kept], precision[kept], filtered[kept], gain[kept], log_det + (n - t) * term


@kernel
def _means(
    signals: Floats,
    transition: Floats,
    precision: Floats,
    filtered: Floats,
    gain: Floats,
    out: Floats,
) -> float:
    """Fill ``out`` (k, T) with smoothed states, and return the likelihood's quadratic term."""
    k, n = signals.shape
    prior, state, pull, fit = np.zeros((n + 1, k)), np.empty((n, k)), np.empty(k), 0.0
    for t in range(n):
        m = min(t, len(filtered) - 1)
        for i in range(k):
            weighted = row_times(precision[m], i, prior[t])
            pull[i] = weighted + signals[i, t]
            fit -= weighted * prior[t, i]
        for i in range(k):
            state[t, i] = row_times(filtered[m], i, pull)
            fit += state[t, i] * pull[i]
        for i in range(k):
            prior[t + 1, i] = row_times(transition, i, state[t])
    for t in range(n - 1, -1, -1):
        for i in range(k):
            out[i, t] = state[t, i]
            pull[i] = state[t, i] - prior[t, i]
        for i in range(k if t else 0):
            state[t - 1, i] += row_times(gain[min(t - 1, len(gain) - 1)], i, pull)
    return fit


@kernel
def _sum_uncertainty(
    predicted: Floats,
    filtered: Floats,
    gain: Floats,
    n: int,
    total: Floats,
    smoothed: Floats,
    lagged: Floats,
) -> None:
    """Sum the smoothed covariances and lag-one covariances; ``smoothed`` ends as the first."""
    work, steady = np.empty((3, len(total), len(total))), len(filtered) - 1
    assign(smoothed, filtered[steady])
    add(total, smoothed, 1.0)
    t = n - 2
    while t >= 0:
        m, later = min(t, steady), work[0]
        assign(later, smoothed)
        assign(work[1], later)
        add(work[1], predicted[min(t + 1, steady)], -1.0)
        assign(smoothed, filtered[m])
        add_sandwich(smoothed, gain[m], work[1], work[2])
        repeats = t - steady + 1 if t > steady and _is_close(smoothed, later) else 1
        add(total, smoothed, float(repeats))
        product(lagged, later, gain[m], float(repeats), 1.0)
        t -= repeats


@step
def _is_close(a: Floats, b: Floats) -> bool:
    for i in range(len(a)):
        for j in range(i + 1):
            if (a[i, j] - b[i, j]) ** 2 > SETTLED**2 * a[i, i] * a[j, j]:
                return False
    return True
