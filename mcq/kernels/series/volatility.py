"""A Gibbs sampler for one regression whose log variance is a random walk.

``y_t = x_t' theta + exp(h_t / 2) z_t`` and ``h_t = h_{t-1} + sigma zeta_t``, as in Chan and
Eisenstat (2018). The mixture's components are drawn just before h, as Del Negro and Primiceri
(2015) require.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mcq.arrays import Floats
from mcq.kernels.jit import FIRST_ROW, inline, kernel
from mcq.kernels.linalg.dense import add_columns, copy_into, dot

# Kim, Shephard and Chib's (1998) seven normals, which approximate the log of a chi-squared(1).
SHARES = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
PRECISIONS = 1 / np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
HEIGHTS = SHARES * np.sqrt(PRECISIONS)
TAYLOR = 1 / np.cumprod(np.r_[1.0, 1:12])[::-1]
LOG_2, LOG2_E = float(np.log(2.0)), float(np.log2(np.e))


class Prior(NamedTuple):
    mean: Floats  # (p,) of theta
    precision: Floats  # (p,)
    start_variance: float  # of h_0, whose mean is zero
    shape: float  # of the inverse gamma for sigma^2
    scale: float
    offset: float  # added to each squared residual, so that its log is finite


@kernel
def gibbs(
    columns: Floats,
    y: Floats,
    prior: Prior,
    h: Floats,
    variance: float,
    n_draws: int,
    rng: Generator,
) -> Floats:
    """Draws (n_draws, p + 2) of theta, the last h and sigma^2, for ``columns`` (p, n).

    The chain starts from ``variance`` and ``h`` (1 + n,), which holds h_0 first and is updated.
    """
    p, n = columns.shape
    draws, rows = np.empty((n_draws, p + 2)), np.empty((3 + SHARES.size, n))
    for draw in draws:
        _draw_coefficients(columns, y, prior, h[1:], rows, draw[:p], rng)
        logs = rows[0]
        copy_into(logs, y)
        add_columns(logs, columns, FIRST_ROW, draw[:p], -1.0)
        for t in range(n):
            logs[t] = np.log(logs[t] ** 2 + prior.offset)
        _draw_components(logs, h[1:], rows[3:], rows[1], rng)
        _draw_path(logs, rows[1], variance, prior.start_variance, h, rows[2], rng)
        steps = 0.0
        for t in range(n):
            steps += (h[t + 1] - h[t]) ** 2
        variance = (prior.scale + steps / 2) / rng.standard_gamma(prior.shape + n / 2)
        draw[p], draw[p + 1] = h[n], variance
    return draws


@kernel
def _draw_coefficients(
    columns: Floats, y: Floats, prior: Prior, h: Floats, rows: Floats, out: Floats, rng: Generator
) -> None:
    """Weighted least squares with the prior, through the Cholesky factor of the precision."""
    p, weights, weighted = len(columns), rows[0], rows[1]
    factor = np.empty((p, p))
    for t in range(y.size):
        weights[t] = exponential(-h[t])
    for i in range(p):
        for t in range(y.size):
            weighted[t] = weights[t] * columns[i, t]
        for j in range(i):
            factor[i, j] = (dot(weighted, columns[j]) - dot(factor[i, :j], factor[j])) / factor[
                j, j
            ]
        square = dot(weighted, columns[i]) + prior.precision[i] - dot(factor[i, :i], factor[i])
        factor[i, i] = np.sqrt(square)
        pull = dot(weighted, y) + prior.precision[i] * prior.mean[i]
        out[i] = (pull - dot(factor[i, :i], out)) / factor[i, i]
    for i in range(p - 1, -1, -1):
        out[i] += rng.standard_normal()
        for j in range(i + 1, p):
            out[i] -= factor[j, i] * out[j]
        out[i] /= factor[i, i]


@kernel
def _draw_components(
    logs: Floats, h: Floats, cumulative: Floats, precisions: Floats, rng: Generator
) -> None:
    """Pick each period's normal: take its mean off ``logs``, and set its precision."""
    for c in range(SHARES.size):
        row, mean, half, height = cumulative[c], MEANS[c], PRECISIONS[c] / 2, HEIGHTS[c]
        for t in range(logs.size):
            row[t] = height * exponential(-half * (logs[t] - h[t] - mean) ** 2)
        for t in range(logs.size if c else 0):
            row[t] += cumulative[c - 1, t]
    for t in range(logs.size):
        threshold, c = rng.random() * cumulative[SHARES.size - 1, t], 0
        for below in range(SHARES.size - 1):
            c += cumulative[below, t] < threshold
        logs[t], precisions[t] = logs[t] - MEANS[c], PRECISIONS[c]


@kernel
def _draw_path(
    signals: Floats,
    precisions: Floats,
    variance: float,
    start_variance: float,
    h: Floats,
    links: Floats,
    rng: Generator,
) -> None:
    """All of h at once, from its tridiagonal precision matrix. Chan and Jeliazkov (2009)."""
    n, tie = signals.size, 1.0 / variance
    pivot, pull = 1.0 / start_variance + tie, 0.0
    for t in range(n):
        reciprocal = 1.0 / pivot
        links[t] = tie * reciprocal
        h[t] = pull * reciprocal + rng.standard_normal() * np.sqrt(reciprocal)
        pivot = precisions[t] + (2.0 if t < n - 1 else 1.0) * tie - tie * links[t]
        pull = precisions[t] * signals[t] + links[t] * pull
    h[n] = pull / pivot + rng.standard_normal() / np.sqrt(pivot)
    for t in range(n - 1, -1, -1):
        h[t] += links[t] * h[t + 1]


@inline
def exponential(x: float) -> float:
    """exp(x) to 1e-13 for |x| up to 700, in a form that vectorises, unlike the library's."""
    x = -700.0 if x < -700.0 else (700.0 if x > 700.0 else x)
    power = np.rint(x * LOG2_E)
    rest, even, odd = x - power * LOG_2, 0.0, 0.0
    for term in range(0, TAYLOR.size, 2):
        odd, even = odd * (rest * rest) + TAYLOR[term], even * (rest * rest) + TAYLOR[term + 1]
    return (even + rest * odd) * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)
