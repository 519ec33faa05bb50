"""Standard errors of quantile regressions that hold their level in short samples and in tails.

Each is Powell's sandwich with two changes. The kernel says only how the density varies by row;
its level comes from the residuals' own quantiles. And Student's distribution allows for how few
rows estimate the density, and how few cosines or clusters the scores' variance.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri, owens_t

from mcq.arrays import Floats, Ints
from mcq.errors import InputError, McqWarning
from mcq.models.base.checks import check_count, listed
from mcq.models.regression import long_run
from mcq.models.regression.standard_errors import (
    ROUNDING,
    QuantileFit,
    check_slopes,
    hall_sheather,
    many_ties,
    normal_density,
)

METHODS = ("adjusted", "hac", "cluster")
# With no more independent observations than this expected beyond the quantile, limits fail.
FEW = 2


def small_sample_errors(
    fit: QuantileFit, se: str | None, horizon: int | None, clusters: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Standard errors and their degrees of freedom, each (quantiles, p)."""
    X, y, residuals, _ = fit.rows()
    parts = [influence(X, r, q) for r, q in zip(residuals.T, fit.quantiles, strict=True)]
    if clusters is not None:
        codes = _cluster_codes(clusters, fit)
        count, units = codes.max() + 1, "clusters"
        found = [part.clustered(codes) for part in parts]
    elif se == "hac" or horizon is not None:
        steps = 1 if horizon is None else check_count(horizon, "horizon")
        if len(X) < max(2 * steps, 8):
            raise InputError(
                f"se='hac' at horizon {steps} needs {max(2 * steps, 8)} rows, not {len(X)}."
            )
        count, units = len(X) // steps, "rows that do not overlap"
        found = [part.serial(steps) for part in parts]
    else:
        count, units, found = len(X), "rows", [part.independent() for part in parts]
        if se is None and _autocorrelated(X, y):
            _warn(
                "The residuals are autocorrelated, which these standard errors leave out. Use "
                "se='hac', with the horizon if the targets overlap, or give clusters."
            )
    if tied := [f"{q:g}" for q in fit.quantiles[many_ties(residuals, X.shape[1])]]:
        _warn(
            f"Many values of y are tied at quantile {listed(tied)}. Standard errors assume a "
            "continuous y, so these are not reliable."
        )
    free = min(count, len(X) - X.shape[1])
    if thin := [f"{q:g}" for q in fit.quantiles if free * min(q, 1 - q) <= FEW + ROUNDING]:
        _warn(
            f"{count} {units} are few for quantile {listed(thin)}: the limits can be too narrow "
            "and the p-values too small, above all the intercept's."
        )
    variances, df = np.swapaxes(found, 0, 1)
    return np.sqrt(variances), df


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
        n, p = self.reach.shape
        scores = self.scores()
        counts = long_run.cosine_count(scores, horizon)
        squares = np.cumsum(long_run.cosine_terms(scores, counts.max()) ** 2, axis=0)
        measured = n * squares[counts - 1, np.arange(p)] / counts
        span = horizon if horizon > 1 else min(round(2 * n ** (1 / 3)), n // 2)
        weights = long_run.shock_weights(long_run.normal_scores(self.residuals), span)
        implied = alone = self.independent()[0]
        for lag in range(1, span):
            r = weights[lag:] @ weights[:-lag] / (weights @ weights)
            shared = self.quantile * (1 - self.quantile)
            shared -= 2 * owens_t(ndtri(self.quantile), np.sqrt((1 - r) / (1 + r)))
            implied = implied + 2 * shared * (self.reach[lag:] * self.reach[:-lag]).sum(axis=0)
        variance = np.maximum(measured, implied)
        inflation = variance / alone
        return variance, self._df(
            np.where(measured > implied, counts, n / inflation / 2), inflation
        )

    def clustered(self, clusters: Ints) -> tuple[Floats, Floats]:
        """Sums by cluster, scaled up by its leverage; unequal clusters count as fewer."""
        sums, shares = np.zeros((2, clusters.max() + 1, self.reach.shape[1]))
        np.add.at(sums, clusters, self.scores())
        np.add.at(shares, clusters, self.leverage)
        variance = (sums**2 / np.maximum(1 - shares, 0.01)).sum(axis=0)
        count = np.maximum(1 / (shares**2).sum(axis=0) - 1, 1.0)
        return variance, self._df(count, variance / self.independent()[0])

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
    return Influence(quantile, residuals, signs, reach, leverage, df)


def _density(residuals: Floats, quantile: float, p: int) -> Floats:
    """Each row's weight; zeros where ties leave no density."""
    width = min(hall_sheather(quantile, residuals.size), 0.8 * min(quantile, 1 - quantile))
    # The p zeros are made by the fit, so together they count as one row.
    free = np.delete(residuals, np.flatnonzero(residuals == 0)[1:p])
    levels = [quantile - width, quantile + width, 0.25, 0.75]
    below, above, lower, upper = np.quantile(free, levels, method="normal_unbiased")
    if above <= below:
        return np.zeros(residuals.size)
    # A slope against normal quantiles, not against levels, is not bent by the tail.
    span = ndtri(quantile + width) - ndtri(quantile - width)
    bandwidth = ((upper - lower) / 1.34 * span or above - below) / 2
    kernel = normal_density(residuals / bandwidth) / np.where(residuals == 0, p, 1)
    return kernel / kernel.mean() * normal_density(ndtri(quantile)) * span / (above - below)


def _autocorrelated(X: Floats, y: Floats) -> bool:
    # A tail's own residuals would also show its noisy slopes times persistent regressors.
    basis = np.linalg.qr(X)[0]
    scores = long_run.normal_scores(y - basis @ (basis.T @ y))
    return bool(long_run.is_autocorrelated(scores - scores.mean(), 3.0))


def _cluster_codes(clusters: ArrayLike, fit: QuantileFit) -> Ints:
    labels = np.asarray(clusters, dtype=object)
    if labels.shape != fit.target.shape:
        raise InputError(
            f"clusters must give one label for each of the {fit.target.size} rows, but its shape "
            f"is {labels.shape}."
        )
    codes = pd.factorize(labels if fit.weights is None else labels[fit.weights > 0])[0]
    if codes.min() < 0:
        raise InputError(f"clusters has no label in {np.count_nonzero(codes < 0)} rows.")
    if codes.max() == 0:
        raise InputError("clusters has one label only; standard errors need several clusters.")
    return codes


def _warn(message: str) -> None:
    warnings.warn(message, McqWarning, stacklevel=5)
