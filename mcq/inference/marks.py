"""The exponential weights that turn a conditional moment into many unconditional ones."""

import numpy as np

from mcq.arrays import Floats

WEIGHTINGS = ("symmetric", "positive")
MEMORY = 4
REACH = 3.0


def marks(y: Floats, factors: Floats | None, weighting: str, grid: int) -> Floats:
    """(T, points): row t is ``exp(sum_j decay_j Gamma' arctan(z[t - j]))`` at each Gamma.

    z holds ``y`` and the factors, standardised. Rows before the fourth use the lags that exist.
    """
    series = y[:, None] if factors is None else np.column_stack([y, factors])
    series = (series - series.mean(axis=0)) / series.std(axis=0, ddof=1)
    symmetric = weighting == "symmetric"
    if symmetric:
        # Scattered points are not symmetric in each sign, so the data fix the signs.
        series[:, 1:] *= _orientation(series[:, 1:])
    bounded, history = np.arctan(series), np.zeros(series.shape)
    for j in range(1, MEMORY + 1):
        history[j:] += bounded[:-j] / (j + symmetric) ** 2
    points = _unit_points(series.shape[1], grid)
    if symmetric:
        points[:, 1:] = 2.0 * points[:, 1:] - 1.0
    # With many factors, a few rows would otherwise carry all the weight.
    points[:, 1:] /= np.sqrt(max(series.shape[1] - 1, 1))
    if series.shape[1] == 2:
        # On a regular grid, each weight is a product of one exponential from each side.
        sides = points[::grid, 0], points[:grid, 1]
        first, second = (np.exp(np.outer(history[:, j], REACH * sides[j])) for j in (0, 1))
        return np.einsum("ta,tb->tab", first, second).reshape(len(series), -1)
    exponents = history @ (REACH * points.T)
    return np.exp(exponents, out=exponents)


def _unit_points(dimensions: int, grid: int) -> Floats:
    """A regular grid in one or two dimensions; beyond, ``grid ** 2`` fixed Sobol points."""
    if dimensions <= 2:
        axes = np.meshgrid(*[np.linspace(0.0, 1.0, grid)] * dimensions, indexing="ij")
        return np.column_stack([axis.ravel() for axis in axes])
    from scipy.stats.qmc import Sobol

    count = grid * grid
    return Sobol(dimensions, scramble=False).random_base2(count.bit_length())[1 : count + 1]


def _orientation(standardised: Floats) -> Floats:
    """The sign of each column's skewness or, if it has none, of its first clear value."""
    skewness = (standardised**3).mean(axis=0)
    first = standardised[(np.abs(standardised) > 0.5).argmax(axis=0), np.arange(skewness.size)]
    return np.sign(np.where(np.abs(skewness) > 1e-9, skewness, first))
