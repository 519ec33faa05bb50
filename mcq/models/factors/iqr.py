"""The estimators of a quantile factor model. Chen, Dolado and Gonzalo (2021)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.kernels.bundle.regressions import Targets
from mcq.kernels.factors.iqr import iterate, regress_on
from mcq.kernels.linalg.orthonormal import orthonormalise
from mcq.kernels.solver.simplex import DEPENDENT
from mcq.kernels.solver.smoothed import newton_each
from mcq.models.factors.components import loading_signs
from mcq.models.regression.quantreg import raise_unless_optimal


class Panel:
    """A panel (T, N) that may have gaps, seen by series and by period."""

    def __init__(self, X: Floats) -> None:
        self.X, self.observed = X, ~np.isnan(X)
        self.n_cells = int(np.count_nonzero(self.observed))

    @cached_property
    def periods(self) -> Targets:
        return self._targets(self.X, self.observed)

    @cached_property
    def series(self) -> Targets:
        return self._targets(self.X.T, self.observed.T)

    @cached_property
    def scale(self) -> float:
        """The median absolute deviation, which outliers do not inflate as they do the loss."""
        values = self.X.ravel() if self.n_cells == self.X.size else self.X[self.observed]
        deviations = np.abs(values - _middle(values))
        return float(_middle(deviations) or deviations.mean() or abs(values[0]))

    def _targets(self, values: Floats, observed: Floats) -> Targets:
        if self.n_cells == values.size:
            return Targets(np.array(values, order="C"), np.ones((1, values.shape[1])))
        return Targets(np.where(observed, values, 0.0).copy(), observed.astype(float, order="C"))


@dataclass(frozen=True)
class Fit:
    factors: Floats  # (T, k)
    loadings: Floats  # (N, k)
    losses: Floats  # the mean loss after each sweep
    converged: bool = True
    start_losses: tuple[float, ...] = ()

    @property
    def strengths(self) -> Floats:
        return (self.loadings**2).mean(axis=0)


def best_of_starts(
    panel: Panel, quantile: float, k: int, n_init: int, tol: float, max_iter: int, rng: Generator
) -> Fit:
    """IQR from ``n_init`` random starts. It has fewer than k factors if fewer fit exactly."""
    starts = (rng.standard_normal((len(panel.X), k)) for _ in range(n_init))
    fits = [from_start(panel, quantile, start, tol, max_iter) for start in starts]
    ends = tuple(float(fit.losses[-1]) for fit in fits)
    best = fits[int(np.argmin(ends))]
    if not best.factors.size:
        raise InputError(
            f"No factor can be fitted at quantile {quantile:g}: every start ended with zero "
            "loadings, as happens when most cells are zero."
        )
    return replace(best, start_losses=ends)


def from_start(panel: Panel, quantile: float, start: Floats, tol: float, max_iter: int) -> Fit:
    fit = _sweeps(panel, quantile, start, tol, max_iter)
    if fit.factors.shape[1] < start.shape[1]:
        # Where many cells are exactly zero, so are the loadings on unrelated factors, and the
        # sweeps cannot leave that point. Random combinations of the series are not unrelated.
        filled = np.where(panel.observed, panel.X, 0.0) / panel.scale
        second = _sweeps(panel, quantile, filled @ (filled.T @ start), tol, max_iter)
        if second.losses[-1] < fit.losses[-1] - tol * panel.scale:
            fit = second
    return fit


def _sweeps(panel: Panel, quantile: float, start: Floats, tol: float, max_iter: int) -> Fit:
    """The fit with as many of the start's factors as stay independent, which may be none."""
    enough = tol * panel.scale * panel.n_cells
    for k in range(start.shape[1], 0, -1):
        factors = start[:, :k].T.copy()
        loadings, losses, status = iterate(
            panel.series, panel.periods, factors, quantile, enough, max_iter
        )
        if status != DEPENDENT:
            raise_unless_optimal(status)
            converged = losses.size > 1 and losses[-2] - losses[-1] <= enough
            return Fit(*normalised(factors.T, loadings.T), losses / panel.n_cells, bool(converged))
    values = panel.X[panel.observed]
    loss = np.mean(values * (quantile - (values < 0)))
    return Fit(start[:, :0], np.empty((panel.X.shape[1], 0)), np.array([loss]))


def smoothed(panel: Panel, quantile: float, start: Fit, h: float, tol: float, max_iter: int) -> Fit:
    """The estimator of Section 4: Newton steps on loadings and factors in turn."""
    factors, loadings = start.factors.copy(), start.loadings.copy()
    losses: list[float] = []
    converged = False
    while not converged and len(losses) < max_iter:
        newton_each(factors.T.copy(), *panel.series, quantile, h, loadings)
        loss = newton_each(loadings.T.copy(), *panel.periods, quantile, h, factors)
        losses.append(loss / panel.n_cells)
        converged = len(losses) > 1 and losses[-2] - losses[-1] <= tol * panel.scale
    found = normalised(factors, loadings)
    return Fit(*found, np.array(losses), converged and start.converged, start.start_losses)


def quantile_coefficients(
    design: Floats, targets: Targets, quantile: float
) -> tuple[Floats, float]:
    """Each target's quantile regression on ``design`` (n, k): (m, k), and the total loss."""
    coef, loss, status = regress_on(design.T.copy(), targets, quantile)
    raise_unless_optimal(status)
    return coef.T.copy(), loss


def normalised(factors: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """The same product, with F'F / T = I, L'L diagonal and falling, and the sign rule."""
    root = np.sqrt(len(factors))
    rows = factors.T.copy()
    # LAPACK's wrapper costs more than the work, so it takes only factors that are nearly dependent.
    orthonormal = rows.T if orthonormalise(rows, 1e-4) else np.linalg.qr(factors)[0]
    left, singular, rotation = np.linalg.svd(loadings @ (factors.T @ orthonormal), False)
    signs = loading_signs(left.T)
    return orthonormal @ rotation.T * (signs * root), left * (signs * singular / root)


def _middle(values: Floats) -> float:
    return float(np.partition(values, values.size // 2)[values.size // 2])
