"""How each row moves a quantile regression, and the variances that follow from that.

Each is Powell's sandwich with two changes. The kernel says only how the density varies by row;
its level comes from the residuals' own quantiles. And Student's distribution allows for how few
rows estimate the density, and how few cosines or clusters the scores' variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, owens_t

from mcq.arrays import Floats, Ints
from mcq.errors import InputError
from mcq.models.regression import long_run
from mcq.models.regression.standard_errors import (
    ROUNDING,
    check_slopes,
    hall_sheather,
    normal_density,
)

# The variance that a tail's few runs hide, times their number; set by simulation.
RUNS = 2.5


@dataclass(frozen=True)
class Influence:
    """A fit's error is ``reach.T @ signs``. The methods give its variances and their freedom."""

    quantile: float
    residuals: Floats
    signs: Floats  # (n,): the check loss's slopes
    reach: Floats  # (n, p): how far each row's sign moves each coefficient
    leverage: Floats  # (n, p): each row's share in each coefficient
    density_df: Floats  # (p,)

    def independent(self) -> tuple[Floats, Floats]:
        return self.quantile * (1 - self.quantile) * (self.reach**2).sum(axis=0), self.density_df

    def serial(self, horizon: int) -> tuple[Floats, Floats]:
        """The cosine variance, or what normal errors as persistent as the residuals imply.

        A tail holds so few runs that its own signs often show less dependence than there is.
        """
        n = len(self.reach)
        measured, counts = long_run.cosine_variance(self.scores(), horizon)
        measured, ranks, span = n * measured, long_run.normal_scores(self.residuals), horizon
        if horizon == 1:
            memory = 4 / max(1 - float(long_run.autocorrelation(ranks, 1)) - 4 / n, 1 / n)
            span = min(round(max(2 * n ** (1 / 3), memory)), n // 2)
        weights = long_run.shock_weights(ranks, span, debias=horizon == 1)
        implied = alone = self.independent()[0]
        for lag in range(1, span):
            r = weights[lag:] @ weights[:-lag] / (weights @ weights)
            shared = self.quantile * (1 - self.quantile)
            shared -= 2 * owens_t(ndtri(self.quantile), np.sqrt((1 - r) / (1 + r)))
            implied = implied + 2 * shared * (self.reach[lag:] * self.reach[:-lag]).sum(axis=0)
        variance = np.maximum(measured, implied)
        inflation = variance / alone
        df = self._df(np.where(measured > implied, counts, n / inflation / 2), inflation)
        # A sample that misses the tail's few runs has both a biased fit and a narrow tail.
        beyond = n * min(self.quantile, 1 - self.quantile)
        missed = RUNS * (1 - 2 * self.quantile) ** 2 * np.maximum(inflation - 1, 0.0) / beyond
        return variance * (1 + missed), df

    def clustered(self, clusters: Ints) -> tuple[Floats, Floats]:
        """Sums by cluster, scaled up by its leverage; unequal clusters count as fewer."""
        sums, shares = np.zeros((2, clusters.max() + 1, self.reach.shape[1]))
        np.add.at(sums, clusters, self.scores())
        np.add.at(shares, clusters, self.leverage)
        variance = (sums**2 / np.maximum(1 - shares, 0.01)).sum(axis=0)
        count = np.minimum(1 / (shares**2).sum(axis=0) - 1, self.effective_clusters(clusters))
        count = np.maximum(count, 1.0)
        return variance, self._df(count, variance / self.independent()[0])

    def effective_clusters(self, clusters: Ints) -> Floats:
        """By coefficient, if rows within a cluster moved as one."""
        sums, squares = np.zeros((2, clusters.max() + 1, self.reach.shape[1]))
        np.add.at(sums, clusters, self.reach)
        np.add.at(squares, clusters, self.reach**2)
        parts = sums**2 + squares
        return parts.sum(axis=0) ** 2 / (parts**2).sum(axis=0)

    def volatile(self) -> bool:
        """Do the residuals' sizes persist, and with them the signs in a tail?"""
        if min(self.quantile, 1 - self.quantile) > 0.25:
            return False
        sizes = np.abs(long_run.normal_scores(self.residuals))
        persists = long_run.comes_in_runs(sizes - sizes.mean())
        return persists and long_run.comes_in_runs(self.signs - self.signs.mean(), errors=0.0)

    def scores(self) -> Floats:
        return self.reach * self.signs[:, None]

    def _df(self, count: Floats, inflation: Floats) -> Floats:
        return 1 / (1 / count + np.sqrt(np.maximum(inflation, 1.0)) / self.density_df)


def influence(X: Floats, residuals: Floats, quantile: float) -> Influence:
    """``residuals`` are exactly zero in the rows that the fit passes through."""
    orthonormal, triangle = np.linalg.qr(X)
    density = _density(residuals, quantile, X.shape[1])
    hessian = (orthonormal.T * density) @ orthonormal
    spectrum = np.linalg.eigvalsh(hessian)
    if not spectrum[0] > ROUNDING * spectrum[-1]:
        raise InputError(
            f"The density of y at quantile {quantile:g} cannot be estimated: the {len(X)} rows "
            "have too few distinct values near it. Try se='pairs'."
        )
    reach = np.linalg.solve(triangle, np.linalg.solve(hessian, orthonormal.T)).T
    signs = check_slopes(orthonormal, residuals, quantile)
    leverage = np.linalg.solve(triangle, orthonormal.T).T ** 2
    leverage /= leverage.sum(axis=0)
    near = density[:, None] * leverage
    df = near.sum(axis=0) ** 2 / (near**2).sum(axis=0)
    # However wide the kernel, the density's level rests on the rows inside the window.
    df = np.minimum(df, max(4 * len(X) * _half_window(quantile, len(X)), 2.0))
    return Influence(quantile, residuals, signs, reach, leverage, df)


def _half_window(quantile: float, n: int) -> float:
    return min(hall_sheather(quantile, n), 0.8 * min(quantile, 1 - quantile))


def _density(residuals: Floats, quantile: float, p: int) -> Floats:
    """Each row's weight; zeros where ties leave no density."""
    width = _half_window(quantile, residuals.size)
    # The p zeros are made by the fit, so together they count as one row.
    free = np.delete(residuals, np.flatnonzero(residuals == 0)[1:p])
    levels = [quantile - width, quantile + width, 0.25, 0.75]
    below, above, lower, upper = np.quantile(free, levels, method="normal_unbiased")
    if above <= below:
        return np.zeros(residuals.size)
    # A slope against normal quantiles, not against levels, is not bent by the tail.
    span = ndtri(quantile + width) - ndtri(quantile - width)
    bandwidth = ((upper - lower) / 1.34 * span or above - below) / 2
    # But a tail much shorter than the normal's ends at an edge, where the levels are the scale.
    edge = np.clip(1.6 - (above - below) / bandwidth, 0.0, 1.0)
    mass = (1 - edge) * normal_density(ndtri(quantile)) * span + edge * 2 * width
    kernel = normal_density(residuals / bandwidth) / np.where(residuals == 0, p, 1)
    return kernel / kernel.mean() * mass / (above - below)
