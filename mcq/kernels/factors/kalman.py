"""The Kalman filter and smoother of a factor model, with the observations collapsed.

With ``z_t = L f_t + e_t`` and diagonal noise variances Psi, the data enter only through the
signals ``L' z_t / Psi`` and the information ``L' L / Psi``, so a step costs nothing in N. The
covariances do not depend on the data, and are not recomputed once they have settled. Each lane
holds one model, and no lane's numbers depend on another's.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import kernel, step
from mcq.kernels.linalg.lane_algebra import apply, combine, invert_positive, product
from mcq.kernels.linalg.lane_numbers import (
    LaneArray,
    Lanes,
    any_lane,
    in_lanes,
    spread,
    where,
)
from mcq.kernels.linalg.lanes import LANES

SETTLED = 1e-11

# The k by k matrices of a model and of its smoothed moments, by their place in one array. TOTAL
# is the sum of E f_t f_t', FIRST and LAST are its end terms, and LAGGED sums E f_t f_{t-1}'.
INFORMATION, TRANSITION, SHOCK, TOTAL, FIRST, LAST, LAGGED = range(7)
# The three after those are work space.
WORK, MATRICES = 7, 10


class Dynamics(NamedTuple):
    """``f_t = transition f_{t-1} + u_t``, where u has covariance ``shock``."""

    transition: Floats  # (k, k)
    shock: Floats  # (k, k)
    first: Floats  # (k, k): the covariance of the first state, which is the identity


def smoothed_states(signals: Floats, information: Floats, dynamics: Dynamics) -> Floats:
    """The states (k, T) of one model, given ``signals`` (k, T)."""
    matrices = np.zeros((MATRICES, *information.shape, LANES))
    matrices[:TOTAL] = np.array([information, dynamics.transition, dynamics.shock])[..., None]
    states = np.repeat(signals[..., None], LANES, axis=2)
    smooth(states, np.full((1, LANES), float(signals.shape[1])), matrices, np.empty((1, LANES)))
    return states[..., 0].copy()


@kernel
def smooth(signals: Floats, lengths: Floats, model: Floats, likelihood: Floats) -> None:
    """Rauch, Tung and Striebel's smoother: turn ``signals`` (k, T, LANES) into states.

    Each lane has its own of ``lengths`` (1, LANES), and its later states are zero. Fills the
    moments in ``model`` (MATRICES, k, k, LANES), and ``likelihood`` (1, LANES) with the log
    likelihood less that of the noise alone, which is NaN if a covariance is singular.
    """
    states, n, matrices = in_lanes(signals), in_lanes(lengths)[0], in_lanes(model)
    k, longest = states.shape
    path = in_lanes(np.empty((4, longest + 1, k, k, LANES)))
    kept, steady, log_det = _covariances(matrices, n, path)
    fit = _means(states, n, matrices, path, kept, in_lanes(np.empty((2, longest + 1, k, LANES))))
    _sum_uncertainty(matrices, n, path, kept, steady)
    add_moments(states, n, matrices)
    in_lanes(likelihood)[0] = 0.5 * (fit - log_det)


@step
def add_moments(states: LaneArray, n: Lanes, matrices: LaneArray) -> None:
    """Add the products of ``states`` (k, T), which are zero from row n on, to the moments."""
    k, longest = states.shape
    final, shortest = matrices[WORK, 0], longest
    for lane in range(LANES):
        shortest = min(shortest, int(n[lane]))
    for i in range(k):
        for t in range(shortest - 1, longest):
            final[i] = where(t < n, states[i, t], final[i])
    for i in range(k):
        now, after = states[i], states[i, 1:]
        for j in range(k):
            other, square, cross = states[j], now[-1] * states[j, -1], spread(0.0)
            for t in range(longest - 1):
                square += now[t] * other[t]
                cross += after[t] * other[t]
            matrices[TOTAL, i, j] += square
            matrices[LAGGED, i, j] += cross
            matrices[FIRST, i, j] += now[0] * other[0]
            matrices[LAST, i, j] += final[i] * final[j]


@step
def _covariances(matrices: LaneArray, n: Lanes, path: LaneArray) -> tuple[int, Lanes, Lanes]:
    """Predicted covariances, their inverses, filtered ones and smoother gains, until settled.

    Returns the last row filled, the row from which each lane is constant, and log determinants.
    """
    predicted, precision, filtered, gain = path[0], path[1], path[2], path[3]
    transition, ahead, following = matrices[TRANSITION], matrices[WORK], matrices[WORK + 1]
    k, steady, log_det, t = len(ahead), n - 1.0, spread(0.0), 0
    for i in range(k):
        for j in range(k):
            predicted[0, i, j] = precision[0, i, j] = spread(i == j)
    term = spread(0.0)
    while True:
        combine(filtered[t], precision[t], 1.0, matrices[INFORMATION])
        term += invert_positive(filtered[t])
        log_det += where(t < steady, term, where(steady == t, (n - t) * term, 0.0))
        product(ahead, transition, filtered[t])
        product(following, ahead, transition)
        for i in range(k):
            for j in range(k):
                moved = where(
                    t < steady, following[i, j] + matrices[SHOCK, i, j], predicted[t, i, j]
                )
                predicted[t + 1, i, j] = precision[t + 1, i, j] = moved
        term = invert_positive(precision[t + 1])
        product(ahead, filtered[t], transition)
        product(gain[t], ahead, precision[t + 1])
        if not any_lane(t < steady):
            return t, steady, log_det
        t += 1
        moving = _excess(predicted[t], predicted[t - 1]) > 0.0
        steady = where(moving, steady, where(t < steady, t, steady))


@step
def _means(
    states: LaneArray, n: Lanes, matrices: LaneArray, path: LaneArray, kept: int, work: LaneArray
) -> Lanes:
    """Turn signals into smoothed states, and return the likelihood's quadratic term."""
    k, longest = states.shape
    prior, state, pull = work[0], work[1], matrices[WORK, 0]
    transition, fit = matrices[TRANSITION], spread(0.0)
    for i in range(k):
        prior[0, i] = spread(0.0)
    for t in range(longest):
        before, now, term = prior[t], state[t], spread(0.0)
        apply(pull, path[1, min(t, kept)], before)
        for i in range(k):
            term -= pull[i] * before[i]
            pull[i] += states[i, t]
        apply(now, path[2, min(t, kept)], pull)
        for i in range(k):
            term += now[i] * pull[i]
        apply(prior[t + 1], transition, now)
        fit += where(t < n, term, 0.0)
    for t in range(longest - 1, -1, -1):
        for i in range(k):
            states[i, t] = where(t < n, state[t, i], 0.0)
            pull[i] = where(t < n, state[t, i] - prior[t, i], 0.0)
        if t:
            apply(prior[t], path[3, min(t - 1, kept)], pull)
            for i in range(k):
                state[t - 1, i] += prior[t, i]
    return fit


@step
def _sum_uncertainty(
    matrices: LaneArray, n: Lanes, path: LaneArray, kept: int, steady: Lanes
) -> None:
    """Start the moments at the sums of the smoothed covariances and lag-one covariances."""
    predicted, filtered, gain = path[0], path[2], path[3]
    total, later, lagged = matrices[TOTAL], matrices[FIRST], matrices[LAGGED]
    smoothed, half, cross = matrices[WORK], matrices[WORK + 1], matrices[WORK + 2]
    k, due = len(total), n - 2.0
    for i in range(k):
        for j in range(k):
            total[i, j] = later[i, j] = matrices[LAST, i, j] = filtered[kept, i, j]
            lagged[i, j] = spread(0.0)
    while any_lane(due >= 0.0):
        t = 0
        for lane in range(LANES):
            t = max(t, int(due[lane]))
        m = min(t, kept)
        combine(smoothed, later, -1.0, predicted[m + 1])
        product(half, gain[m], smoothed)
        product(smoothed, half, gain[m])
        combine(smoothed, smoothed, 1.0, filtered[m])
        product(cross, later, gain[m])
        repeats = where(
            _excess(smoothed, later) > 0.0, 1.0, where(t > steady, t - steady + 1.0, 1.0)
        )
        repeats = where(due == t, repeats, 0.0)
        for i in range(k):
            for j in range(k):
                total[i, j] += repeats * smoothed[i, j]
                lagged[i, j] += repeats * cross[i, j]
                later[i, j] = where(due == t, smoothed[i, j], later[i, j])
        due -= repeats


@step
def _excess(a: LaneArray, b: LaneArray) -> Lanes:
    """Positive where two covariances still differ."""
    worst = spread(0.0)
    for i in range(len(a)):
        for j in range(i + 1):
            gap = a[i, j] - b[i, j]
            excess = gap * gap - SETTLED**2 * a[i, i] * a[j, j]
            worst = where(excess > worst, excess, worst)
    return worst
