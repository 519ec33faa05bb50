"""Quasi-maximum likelihood for a dynamic factor model, by EM. Doz, Giannone and Reichlin (2012).

Neighbouring windows take about as many steps, so they climb together, one in each lane.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.factors.kalman import (
    FIRST,
    INFORMATION,
    LAGGED,
    LAST,
    MATRICES,
    SHOCK,
    TOTAL,
    TRANSITION,
    WORK,
    Dynamics,
    add_moments,
    smooth,
)
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.lane_algebra import apply, combine, invert_positive, product, row_times
from mcq.kernels.linalg.lane_numbers import (
    LaneArray,
    Lanes,
    in_lanes,
    logarithm,
    root,
    spread,
    where,
)
from mcq.kernels.linalg.lanes import LANES, aligned

# A series that the factors fit exactly would make the likelihood infinite.
LEAST_NOISE = 1e-6
# So many shares of noise can be multiplied together without underflow.
SHARES_PER_LOG = 32
# What is known of each series: its mean, unit, scaled sum of squares, and one over its noise.
MEAN, UNIT, SQUARES, PRECISION = range(4)


class FactorModel(NamedTuple):
    loadings: Floats  # (k, N)
    precision: Floats  # (N,): one over the noise variance; zero for a flat series
    dynamics: Dynamics


def factor_path(
    X: Floats,
    starts: Ints,
    ends: Ints,
    scales: Floats,
    factors: Floats,
    tolerance: float,
    max_iter: int,
) -> tuple[FactorModel, Floats, Ints]:
    """Replace each window's starting ``factors`` (windows, k, rows) by the smoothed ones.

    ``scales`` (3, windows, N) holds the means, units and scaled sums of squares. Returns the
    model, which is of use if there is one window, and each window's log likelihood and number of
    EM steps: ``max_iter + 1`` if the relative gain never fell below ``tolerance``.
    """
    (n_windows, k, _), n_series = factors.shape, X.shape[1]
    likelihoods, steps = np.empty(n_windows), np.empty(n_windows, np.int64)
    series, loadings = (aligned((rows, n_series, LANES), np.float64) for rows in (4, k))
    matrices, by_series = aligned((MATRICES, k, k, LANES), np.float64), X.T.copy()
    space = series, loadings, matrices
    for first in range(0, n_windows, LANES):
        these = slice(first, first + LANES)
        lanes = np.minimum(np.arange(first, first + LANES), n_windows - 1)
        series[:PRECISION] = scales[:, lanes].transpose(0, 2, 1)
        found = factors[these], likelihoods[these], steps[these]
        _climb(X, by_series, starts[lanes], ends[lanes], space, found, tolerance, max_iter)
    transition, shock = matrices[[TRANSITION, SHOCK], ..., -1]
    dynamics = Dynamics(transition, shock, np.eye(k))
    model = FactorModel(loadings[..., -1].copy(), series[PRECISION, :, -1].copy(), dynamics)
    # EM measures the likelihood of standardised data, so that units do not matter.
    n = ends - starts
    variances = scales[SQUARES] / (n - 1)[:, None]
    likelihoods -= 0.5 * n * np.log(np.where(variances > 0.0, variances, 1.0)).sum(axis=1)
    return model, likelihoods, steps


@kernel
def _climb(
    X: Floats,
    by_series: Floats,
    starts: Ints,
    ends: Ints,
    model: tuple[Floats, Floats, Floats],
    found: tuple[Floats, Floats, Ints],
    tolerance: float,
    max_iter: int,
) -> None:
    """EM in up to LANES windows. Each one's results are taken at the step where it stops."""
    (factors, likelihoods, steps), (series, loadings, matrices) = found, model
    (count, k, _), n_series = factors.shape, X.shape[1]
    low, high = starts[0], ends[-1]
    states, weighted = np.zeros((k, high - low, LANES)), np.empty((k, n_series, LANES))
    lengths, fit = np.empty((1, LANES)), np.empty((1, LANES))
    for lane in range(LANES):
        w = min(lane, count - 1)
        lengths[0, lane], likelihoods[w], steps[w] = ends[w] - starts[w], -np.inf, max_iter + 1
        for j in range(k):
            for t in range(ends[w] - starts[w]):
                states[j, t, lane] = factors[w, j, starts[w] + t]
    n, climbing = in_lanes(lengths)[0], count
    _take_as_known(in_lanes(states), n, in_lanes(matrices))
    for taken in range(max_iter + 1):
        _shift(states, starts, 1)
        _products(weighted, states, by_series, low, count)
        noise = _maximise_loadings(
            in_lanes(states),
            n,
            in_lanes(series),
            in_lanes(matrices),
            in_lanes(loadings),
            in_lanes(weighted),
        )
        _maximise_dynamics(n, in_lanes(matrices))
        _products(states, weighted, X[low:high], FIRST_ROW, count)
        _centre(in_lanes(states), in_lanes(weighted), in_lanes(series))
        _shift(states, starts, -1)
        smooth(states, lengths, matrices, fit)
        for w in range(count):
            if steps[w] <= max_iter:
                continue
            before, likelihoods[w] = likelihoods[w], fit[0, w] - 0.5 * noise[w]
            if not likelihoods[w] - before > tolerance * abs(likelihoods[w]):
                steps[w], climbing = taken, climbing - 1
            if steps[w] == taken or taken == max_iter:
                for j in range(k):
                    for t in range(ends[w] - starts[w]):
                        factors[w, j, starts[w] + t] = states[j, t, w]
        if not climbing:
            return


@step
def _take_as_known(states: LaneArray, n: Lanes, matrices: LaneArray) -> None:
    """The moments of the starting factors, scaled to unit variance."""
    for i in range(len(states)):
        unit = root(n / row_times(states, i, states[i]))
        for t in range(states.shape[1]):
            states[i, t] *= unit
        for m in range(TOTAL, WORK):
            for j in range(len(states)):
                matrices[m, i, j] = spread(0.0)
    add_moments(states, n, matrices)


@step
def _shift(states: Floats, starts: Ints, sign: int) -> None:
    """Move each lane from its own window's rows to the group's, or for a ``sign`` of -1 back."""
    rows = states.shape[1]
    for lane in range(LANES):
        lag = starts[lane] - starts[0]
        for j in range(len(states) if lag else 0):
            values = states[j, ::-sign, lane]
            for t in range(rows):
                values[t] = values[t + lag] if t + lag < rows else 0.0


@kernel
def _products(out: Floats, left: Floats, right: Floats, first: int, count: int) -> None:
    """``out = left @ right[:, first:].T`` in each lane. A lone window does not pay for eight."""
    if count > 1:
        product(in_lanes(out), in_lanes(left), right, first)
        return
    (k, n), lanes = left.shape[:2], in_lanes(out)
    lone = np.zeros((k, right.shape[1]))
    for j in range(k):
        for m in range(n):
            lone[j, first + m] = left[j, m, 0]
    tall = np.dot(right, lone.T)
    for j in range(k):
        for i in range(len(right)):
            lanes[j, i] = spread(tall[i, j])


@step
def _maximise_loadings(
    states: LaneArray,
    n: Lanes,
    series: LaneArray,
    matrices: LaneArray,
    loadings: LaneArray,
    cross: LaneArray,
) -> Lanes:
    """Turn ``cross``, the states times X, into the weights on X that give the signals.

    Returns minus twice the log likelihood of the standardised noise.
    """
    k, n_series = cross.shape
    inverse, information = matrices[WORK], matrices[INFORMATION]
    sums, own, slopes = matrices[WORK + 1, 0], matrices[WORK + 2, 0], information[0]
    combine(inverse, matrices[TOTAL], 0.0, matrices[TOTAL])
    invert_positive(inverse)
    for j in range(k):
        total = spread(0.0)
        for t in range(states.shape[1]):
            total += states[j, t]
        sums[j] = total
    noise, shares, constant = spread(0.0), spread(1.0), logarithm(2.0 * np.pi * (n - 1.0) / n)
    for i in range(n_series):
        left = squares = series[SQUARES, i]
        for j in range(k):
            own[j] = (cross[j, i] - sums[j] * series[MEAN, i]) * series[UNIT, i]
        apply(slopes, inverse, own)
        for j in range(k):
            left -= slopes[j] * own[j]
        left = where(left < LEAST_NOISE * squares, LEAST_NOISE * squares, left)
        precision = series[PRECISION, i] = where(left > 0.0, n / left, 0.0)
        noise += where(left > 0.0, n * constant + squares * precision, 0.0)
        shares *= where(left > 0.0, left / squares, 1.0)
        if i == n_series - 1 or (i + 1) % SHARES_PER_LOG == 0:
            noise, shares = noise + n * logarithm(shares), spread(1.0)
        for j in range(k):
            loadings[j, i], cross[j, i] = slopes[j], slopes[j] * precision
    product(information, cross, loadings)
    for j in range(k):
        for i in range(n_series):
            cross[j, i] *= series[UNIT, i]
    return noise


@step
def _maximise_dynamics(n: Lanes, matrices: LaneArray) -> None:
    inverse, shock = matrices[WORK], matrices[SHOCK]
    combine(inverse, matrices[TOTAL], -1.0, matrices[LAST])
    invert_positive(inverse)
    product(matrices[TRANSITION], matrices[LAGGED], inverse)
    product(shock, matrices[TRANSITION], matrices[LAGGED])
    for i in range(len(shock)):
        for j in range(len(shock)):
            shock[i, j] = (matrices[TOTAL, i, j] - matrices[FIRST, i, j] - shock[i, j]) / (n - 1.0)


@step
def _centre(signals: LaneArray, weights: LaneArray, series: LaneArray) -> None:
    for j in range(len(signals)):
        offset = row_times(weights, j, series[MEAN])
        for t in range(signals.shape[1]):
            signals[j, t] -= offset
