"""Sampling variances of the three-pass regression filter on a balanced panel."""

from functools import cached_property

import numpy as np

from mcq.arrays import Floats
from mcq.models.panel.three_pass.unbalanced import Passes


class Variances:
    """Each variance is a sum of squared influences, of the periods or of the series.

    ``panel`` (T, N) holds the scaled training rows. Later ``rows`` are scaled alike and may have
    gaps, and ``factors`` are their Pass 2 slopes.
    """

    def __init__(self, panel: Floats, fit: Passes, constant: bool) -> None:
        self.fit, self.constant = fit, constant
        self.kept = ~np.isnan(fit.loadings).any(axis=1)
        self.panel = panel if self.kept.all() else panel[:, self.kept]
        self.centre = fit.factors.mean(axis=0)
        self.on_factors = _slope_weights(fit.factors)
        self.slope_influence = self.on_factors * fit.residuals

    def slopes(self) -> Floats:
        """(L, L): Theorem 5's covariance of the Pass 3 slopes."""
        return self.slope_influence @ self.slope_influence.T

    def rotated_mean(self, factors: Floats) -> Floats:
        """Theorem 4, which has the error of the slopes alone."""
        return (((factors - self.centre) @ self.slope_influence) ** 2).sum(axis=1)

    def conditional_mean(self, rows: Floats, factors: Floats) -> Floats:
        """The error of all three passes."""
        estimation, noise = self._parts(rows, factors)
        return estimation + noise

    def outcome(self, rows: Floats, factors: Floats) -> Floats:
        """The residual variance already holds the factor noise of a complete row."""
        estimation, noise = self._parts(rows, factors)
        residuals, size = self.fit.residuals, factors.shape[1]
        variance = residuals @ residuals / max(residuals.size - size - 1, 1)
        observed = 1.0 - np.isnan(rows[:, self.kept]).mean(axis=1)
        return estimation + variance + noise * (1.0 - observed)

    @cached_property
    def _first_pass(self) -> tuple[Floats, Floats]:
        """Each period's weight in the loadings (L, T), and the residuals (T, N)."""
        proxies = self.fit.proxies - self.fit.proxies.mean(axis=0)
        residuals = self.panel - self.panel.mean(axis=0)
        residuals -= proxies @ self.fit.loadings[self.kept].T
        return _slope_weights(proxies), residuals

    def _parts(self, rows: Floats, factors: Floats) -> tuple[Floats, Floats]:
        """The variance from the draw of periods (Passes 1 and 3), and of series (Pass 2)."""
        on_proxies, first_residuals = self._first_pass
        rows, moved = rows[:, self.kept], factors - self.centre
        # What the factors do not explain: idiosyncratic noise and irrelevant factors.
        rest = rows - self.panel.mean(axis=0) - moved @ (self.on_factors @ self.panel)
        pull, noise = np.empty_like(factors), np.empty(len(rows))
        all_loadings = self.fit.loadings[self.kept]
        for t, seen in enumerate(~np.isnan(rows)):
            loadings, own = all_loadings[seen], rest[t, seen]
            if self.constant:
                loadings, own = loadings - loadings.mean(axis=0), own - own.mean()
            weights = np.linalg.pinv(loadings)
            alpha = self.fit.slopes @ weights
            pull[t], noise[t] = weights @ alpha, ((alpha * own) ** 2).sum()
            rest[t] = 0.0
            rest[t, seen] = own - loadings @ (weights @ own)
        influence = moved @ self.slope_influence + self.fit.residuals / len(self.panel)
        influence += (pull @ on_proxies) * (rest @ first_residuals.T)
        return (influence**2).sum(axis=1), noise


def _slope_weights(regressors: Floats) -> Floats:
    """(k, T): the slopes of a regression with a constant are these times the regressand."""
    basis, triangle = np.linalg.qr(regressors - regressors.mean(axis=0))
    return np.linalg.solve(triangle, basis.T)
