"""Quasi-maximum likelihood for a dynamic factor model, by EM. Doz, Giannone and Reichlin (2012)."""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.factors.kalman import Dynamics, Smoothed, smooth
from mcq.kernels.jit import FIRST_ROW, kernel
from mcq.kernels.linalg.dense import add_columns, copy_into, dot, fill
from mcq.kernels.linalg.in_place import add, assign, invert_positive, product
from mcq.kernels.linalg.thin_product import row_products

# A series that the factors fit exactly would make the likelihood infinite.
LEAST_NOISE = 1e-6


class FactorModel(NamedTuple):
    loadings: Floats  # (k, N)
    precision: Floats  # (N,): one over the noise variance; zero for a flat series
    dynamics: Dynamics


@kernel
def factor_path(
    X: Floats,
    starts: Ints,
    ends: Ints,
    means: Floats,
    units: Floats,
    factors: Floats,
    tolerance: float,
    max_iter: int,
) -> tuple[FactorModel, Floats, Ints]:
    """Replace each window's starting ``factors`` (windows, k, rows) by the smoothed ones.

    Returns the last window's model, and each window's log likelihood and number of EM steps.
    """
    k, n_series = factors.shape[1], X.shape[1]
    dynamics = Dynamics(np.empty((k, k)), np.empty((k, k)), np.eye(k))
    model = FactorModel(np.empty((k, n_series)), np.empty(n_series), dynamics)
    likelihoods, steps = np.empty(starts.size), np.zeros(starts.size, np.int64)
    for w in range(starts.size):
        n = ends[w] - starts[w]
        Z, series, states = np.empty((n, n_series)), np.empty((n_series, n)), np.empty((k, n))
        for t in range(n):
            for i in range(n_series):
                Z[t, i] = series[i, t] = (X[starts[w] + t, i] - means[w, i]) * units[w, i]
        for j in range(k):
            copy_into(states[j], factors[w, j, starts[w] :])
        smoothed, steps[w] = _climb(Z, series, states, model, tolerance, max_iter)
        likelihoods[w] = smoothed.log_likelihood
        for j in range(k):
            copy_into(factors[w, j, starts[w] : ends[w]], smoothed.states[j])
    return model, likelihoods, steps


@kernel
def _climb(
    Z: Floats, series: Floats, states: Floats, model: FactorModel, tolerance: float, max_iter: int
) -> tuple[Smoothed, int]:
    """EM until the likelihood's relative gain is below ``tolerance``; else ``max_iter + 1``."""
    squares = np.empty(len(series))
    for i in range(len(series)):
        squares[i] = dot(series[i], series[i])
    smoothed = _taken_as_known(states)
    for steps in range(max_iter + 1):
        before = smoothed.log_likelihood
        _maximise(series, squares, smoothed, model)
        smoothed = _expect(Z, squares, model)
        # Measured against the likelihood of standardised data, so that units do not matter.
        size = abs(smoothed.log_likelihood + _unit_shift(squares, len(Z)))
        if not smoothed.log_likelihood - before > tolerance * size:
            return smoothed, steps
    return smoothed, max_iter + 1


@kernel
def _unit_shift(squares: Floats, n: int) -> float:
    shift = 0.0
    for square in squares:
        shift += 0.5 * n * np.log(square / (n - 1)) if square > 0.0 else 0.0
    return shift


@kernel
def _taken_as_known(states: Floats) -> Smoothed:
    """The moments of the starting factors, scaled to unit variance."""
    k, n = states.shape
    moments = np.empty((4, k, k))
    for i in range(k):
        unit = np.sqrt(n / dot(states[i], states[i]))
        for t in range(n):
            states[i, t] *= unit
    for i in range(k):
        for j in range(k):
            moments[0, i, j] = dot(states[i], states[j])
            moments[1, i, j] = states[i, 0] * states[j, 0]
            moments[2, i, j] = states[i, -1] * states[j, -1]
            moments[3, i, j] = dot(states[i, 1:], states[j])
    return Smoothed(states, moments[0], moments[1], moments[2], moments[3], -np.inf)


@kernel
def _expect(Z: Floats, squares: Floats, model: FactorModel) -> Smoothed:
    k, n_series = model.loadings.shape
    weighted, information, noise = np.empty((k, n_series)), np.empty((k, k)), 0.0
    for j in range(k):
        for i in range(n_series):
            weighted[j, i] = model.loadings[j, i] * model.precision[i]
    for i in range(n_series):
        if model.precision[i] > 0.0:
            noise += len(Z) * np.log(2 * np.pi / model.precision[i])
            noise += squares[i] * model.precision[i]
    row_products(weighted, model.loadings, information)
    found = smooth(_products(Z, weighted), information, model.dynamics)
    likelihood = found.log_likelihood - 0.5 * noise
    return Smoothed(found.states, found.total, found.first, found.last, found.lagged, likelihood)


@kernel
def _maximise(series: Floats, squares: Floats, smoothed: Smoothed, model: FactorModel) -> None:
    k, n = smoothed.states.shape
    cross, inverse, explained = (
        _products(series, smoothed.states),
        np.empty((k, k)),
        model.precision,
    )
    assign(inverse, smoothed.total)
    invert_positive(inverse)
    fill(explained, 0.0)
    for j in range(k):
        fill(model.loadings[j], 0.0)
        add_columns(model.loadings[j], cross, FIRST_ROW, inverse[j], 1.0)
        for i in range(squares.size):
            explained[i] += model.loadings[j, i] * cross[j, i]
    for i in range(squares.size):
        left = max(squares[i] - explained[i], LEAST_NOISE * squares[i])
        model.precision[i] = n / left if left > 0.0 else 0.0
    transition, shock = model.dynamics.transition, model.dynamics.shock
    assign(inverse, smoothed.total)
    add(inverse, smoothed.last, -1.0)
    invert_positive(inverse)
    product(transition, smoothed.lagged, inverse, 1.0, 0.0)
    assign(shock, smoothed.total)
    add(shock, smoothed.first, -1.0)
    product(shock, transition, smoothed.lagged, -1.0 / (n - 1), 1.0 / (n - 1))


@kernel
def _products(many: Floats, few: Floats) -> Floats:
    """``few @ many.T``."""
    tall = np.empty((len(many), len(few)))
    row_products(many, few, tall)
    return tall.T.copy()
