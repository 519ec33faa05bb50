"""A Gibbs sampler for one regression whose log variance is a random walk.

``y_t = x_t' theta + exp(h_t / 2) z_t`` and ``h_t = h_{t-1} + sigma zeta_t``, as in Chan and
Eisenstat (2018). The mixture's components are drawn just before h, as Del Negro and Primiceri
(2015) require.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mcq.arrays import Floats
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.dense import add_columns, copy_into, dot
from mcq.kernels.series.elementary import exponential, logarithm
from mcq.kernels.series.mixture import draw_components
from mcq.kernels.series.normals import fill_normals

# Minors grow with each period, so they are scaled back this often.
RUN = 16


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
    draws, rows = np.empty((n_draws, p + 2)), np.empty((3, n))
    factor, rough = np.empty((p, p)), np.empty((3, n), np.float32)
    for draw in draws:
        _draw_coefficients(columns, y, prior, h[1:], rows, factor, draw[:p], rng)
        logs = rows[0]
        copy_into(logs, y)
        add_columns(logs, columns, FIRST_ROW, draw[:p], -1.0)
        for t in range(n):
            logs[t] = logarithm(logs[t] ** 2 + prior.offset)
        draw_components(logs, h[1:], rough, rows[1], rng)
        _draw_path(logs, rows[1], variance, prior.start_variance, h, rows[2], rng)
        steps = 0.0
        for t in range(n):
            steps += (h[t + 1] - h[t]) ** 2
        variance = (prior.scale + steps / 2) / rng.standard_gamma(prior.shape + n / 2)
        draw[p], draw[p + 1] = h[n], variance
    return draws


@step
def _draw_coefficients(
    columns: Floats,
    y: Floats,
    prior: Prior,
    h: Floats,
    rows: Floats,
    factor: Floats,
    out: Floats,
    rng: Generator,
) -> None:
    """Weighted least squares with the prior, through the Cholesky factor of the precision."""
    p, weights, weighted = len(columns), rows[0], rows[1]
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


@step
def _draw_path(
    signals: Floats,
    precisions: Floats,
    variance: float,
    start_variance: float,
    h: Floats,
    links: Floats,
    rng: Generator,
) -> None:
    """All of h at once, from its tridiagonal precision matrix. Chan and Jeliazkov (2009).

    The matrix is taken times ``variance``, which makes its off-diagonal -1.
    """
    n = signals.size
    fill_normals(h, rng)
    # Each pivot is a ratio of leading minors, whose recursion need not wait for a division.
    before, minor, pull = 1.0, variance / start_variance + 1.0, 0.0
    for first in range(0, n, RUN):
        own, pulls, ratios = precisions[first : first + RUN], signals[first:], links[first:]
        before, minor = before / minor, 1.0
        for t in range(own.size):
            link, weight = before / minor, variance * own[t]
            ratios[t], pulls[t], pull = link, pull, weight * pulls[t] + link * pull
            before, minor = minor, (weight + 2.0) * minor - before
    link = before / (minor - before)
    h[n] = pull * link + h[n] * np.sqrt(variance * link)
    for t in range(n):
        h[t] = signals[t] * links[t] + h[t] * np.sqrt(variance * links[t])
    later = h[n]
    for back in range(n):
        row = np.uint64(n - 1 - back)  # unsigned, which spares the test for a negative index
        later = h[row] = h[row] + links[row] * later


@step
def scale_shocks(shocks: Floats, moves: Floats, log_variances: Floats, spreads: Floats) -> None:
    """Give standard ``shocks`` (horizon, m) their volatility, in place.

    The ``log_variances`` (m,) walk on by ``moves`` (horizon, m) times ``spreads`` (m,).
    """
    for h in range(len(shocks)):
        for i in range(spreads.size):
            log_variances[i] += moves[h, i] * spreads[i]
        for i in range(spreads.size):
            shocks[h, i] *= exponential(log_variances[i] / 2)
