"""Azzalini and Capitanio's (2003) skew-t with location 0 and scale 1. Arguments broadcast."""

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

from mcq.arrays import Floats
from mcq.errors import SolverError

NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
TAIL_NODES, TAIL_WEIGHTS = np.polynomial.laguerre.laggauss(24)
# Below this share of Student's tail, subtracting from that tail would lose too many digits.
THIN_TAIL = 1e-4
QUANTILE_TOLERANCE = 1e-11
MAX_STEPS = 100


def log_density(z: Floats, shape: Floats, df: Floats) -> Floats:
    """The log of ``2 t(z; df) T(shape z sqrt((df + 1) / (df + z^2)); df + 1)``."""
    radius = np.hypot(1, z / np.sqrt(df))
    student = -(df + 1) * np.log(radius) - betaln(df / 2, 0.5) - np.log(df) / 2
    with np.errstate(divide="ignore"):
        return student + np.log(2 * stdtr(df + 1, shape * z / radius * np.sqrt(1 + 1 / df)))


def probability(z: Floats, shape: Floats, df: Floats) -> Floats:
    """``T(z; df)`` less the integral of ``_wedge`` from 0 to ``asinh(shape)``.

    That is Owen's T function for Student's distribution, in a variable that makes it smooth.
    """
    size = np.broadcast(z, shape, df).shape
    z, shape, df = (values.ravel() for values in np.broadcast_arrays(z, shape, df))
    end, student = np.arcsinh(shape), stdtr(df, z)
    with np.errstate(over="ignore"):
        total = student - _wedge(end[:, None] * (NODES + 1) / 2, z, df) @ WEIGHTS * end / 2
        thin = (total < THIN_TAIL * student) & (z < 0)
        if thin.any():
            # Here the same probability is the integral from asinh(shape) on.
            z, df, end = z[thin], df[thin], end[thin]
            decay = np.tanh(end) * (1 + df / (1 + df / (z * np.cosh(end)) ** 2))
            beyond = _wedge(end[:, None] + TAIL_NODES / decay[:, None], z, df)
            total[thin] = beyond @ (TAIL_WEIGHTS * np.exp(TAIL_NODES)) / decay
    return total.clip(0, 1).reshape(size)


def quantile(level: Floats, shape: Floats, df: Floats) -> Floats:
    """Newton steps on the log of the nearer tail, between Student's and the half-t's quantiles."""
    size = np.broadcast(level, shape, df).shape
    level, shape, df = (values.ravel() for values in np.broadcast_arrays(level, shape, df))
    side = np.where(level > 0.5, -1.0, 1.0)
    level, shape = np.minimum(level, 1 - level), side * shape
    low = np.arcsinh(stdtrit(df, np.where(shape < 0, level / 2, level)))
    high = np.arcsinh(stdtrit(df, np.where(shape > 0, (1 + level) / 2, level)))
    found, rows = (low + high) / 2, np.arange(level.size)
    for _ in range(MAX_STEPS):
        now = found[rows]
        point = np.sinh(now), shape[rows], df[rows]
        with np.errstate(all="ignore"):
            log_tail = np.log(probability(*point))
            gap = log_tail - np.log(level[rows])
            step = now - gap * np.exp(log_tail - log_density(*point)) / np.cosh(now)
        low, high = np.where(gap < 0, now, low), np.where(gap < 0, high, now)
        slack = QUANTILE_TOLERANCE / 2
        found[rows] = np.where((step > low - slack) & (step < high + slack), step, (low + high) / 2)
        moving = np.abs(found[rows] - now) > QUANTILE_TOLERANCE
        rows, low, high = rows[moving], low[moving], high[moving]
        if not rows.size:
            return (side * np.sinh(found)).reshape(size)
    raise SolverError(f"The skew-t quantile of tail probability {level[rows[0]]:g} was not found.")


def lower_mean(level: Floats, shape: Floats, df: Floats) -> Floats:
    """The mean below the quantile at ``level``, by parts, for ``df > 1``."""
    z, stretch = quantile(level, shape, df), np.hypot(1, shape)
    mean = shape / stretch * np.sqrt(df) / np.pi * np.exp(betaln((df - 1) / 2, 0.5))
    edge = (df + z**2) / (df - 1) * np.exp(log_density(z, shape, df))
    return (mean * stdtr(df + 1, z * stretch * np.sqrt(1 + 1 / df)) - edge) / level


def _wedge(nodes: Floats, z: Floats, df: Floats) -> Floats:
    secant, df = np.cosh(nodes), df[:, None]
    return np.exp(-df / 2 * np.log1p((z[:, None] * secant) ** 2 / df)) / (np.pi * secant)
