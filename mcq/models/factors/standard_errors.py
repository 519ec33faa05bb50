"""Bandwidths and standard errors of the smoothed quantile factor estimator."""

import warnings
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mcq.arrays import Bools, Floats
from mcq.errors import InputError, McqWarning
from mcq.models.base.checks import check_level
from mcq.models.base.estimator import labelled_factors
from mcq.models.factors.noise import across_series, over_time

Table: TypeAlias = Floats | pd.DataFrame
# A regression with fewer independent cells than this beyond the quantile is far from normal.
FEWEST_BEYOND = 3
# Beyond this quantile, fewer starts than this too often end in a local minimum.
TAIL, FEWEST_STARTS = 0.25, 5
ROUNDS = 3


@dataclass(frozen=True)
class FactorErrors:
    """Estimates with their standard errors, for the normalised factors and loadings.

    ``factor_covariance`` is (T, k, k); ``loading_covariance`` is (N, k, k), without any series
    that was left out.
    """

    factors: Table
    factor_se: Table
    loadings: Table
    loading_se: Table
    factor_covariance: Floats
    loading_covariance: Floats

    def factor_bands(self, level: float = 0.95) -> tuple[Table, Table]:
        """Pointwise lower and upper limits."""
        return _bands(self.factors, self.factor_se, level)

    def loading_bands(self, level: float = 0.95) -> tuple[Table, Table]:
        """Pointwise lower and upper limits."""
        return _bands(self.loadings, self.loading_se, level)


def smoothing_bandwidth(residuals: Floats, panel_scale: float) -> float:
    """The paper needs a rate between -1/6 and -1/8."""
    spread = _spread(residuals)
    if not spread > 1e-10 * panel_scale:
        raise InputError(
            "Half the cells are fitted exactly, so there is no density to smooth over."
        )
    return 2.0 * spread * min(residuals.shape) ** (-1 / 7)


def factor_errors(model: Any, multiple: float | None) -> FactorErrors:
    """Remark 4.4's with this ``multiple`` of the bandwidth, or without one the calibrated ones."""
    residuals, factors, loadings = model._residuals, np.asarray(model.factors_), model._loadings
    # Silverman's rule for the Epanechnikov kernel; it meets the paper's N b^3 -> infinity.
    b = (multiple or 1.0) * 2.34 * _spread(residuals) * min(residuals.shape) ** -0.2
    density, observed = _kernel(residuals, b), ~np.isnan(residuals)
    in_periods, in_series = _products(loadings, observed), _products(factors, observed.T)
    quantile = float(model.quantile)
    if multiple is None:
        _warn_if_few(residuals, quantile, model.start_losses_.size)
        density, pulls = _left_out_density(residuals, factors, loadings, quantile, b)
        in_series = in_series + _excess(factors, pulls[0], observed.T)
        in_periods = in_periods + _excess(loadings, pulls[1], observed)
    by_period, by_series = (
        _breads(loadings, density, "period"),
        _breads(factors, density.T, "series"),
    )
    of_factors = quantile * (1 - quantile) * (by_period @ in_periods @ by_period)
    of_loadings = quantile * (1 - quantile) * (by_series @ in_series @ by_series)
    factor_se = labelled_factors(model.factors_, np.sqrt(np.einsum("tjj->tj", of_factors)))
    loading_se = model._by_series(np.sqrt(np.einsum("ijj->ij", of_loadings)))
    return FactorErrors(
        model.factors_, factor_se, model.loadings_, loading_se, of_factors, of_loadings
    )


def _left_out_density(
    residuals: Floats, factors: Floats, loadings: Floats, quantile: float, b: float
) -> tuple[Floats, tuple[Floats, Floats]]:
    """Each cell's density, and the factors and loadings summed over cells with correlated scores.

    A fit draws residuals towards zero, and in a tail a kernel reaches into the denser middle: both
    make bands too narrow. So each cell's pull on its own fit is undone, to first order, and the
    kernel's level is set by the spacing of all the residuals' quantiles.
    """
    scores, width = quantile - (residuals < 0), min(quantile, 1 - quantile) / 2
    freed, density = residuals, _kernel(residuals, b)
    for _ in range(ROUNDS):
        pulls = over_time(freed, quantile, factors), across_series(freed, quantile, loadings)
        leverage = np.einsum(
            "tj,ijk,tk->ti", factors, _breads(factors, density.T, "series"), pulls[0], optimize=True
        )
        leverage += np.einsum(
            "ij,tjk,ik->ti", loadings, _breads(loadings, density, "period"), pulls[1], optimize=True
        )
        freed = residuals + scores * np.clip(leverage, 0.0, b / width)
        lower, upper = np.nanquantile(freed, [quantile - width, quantile + width])
        # Where the pull was great, no freed residual is near zero; the fit's own still are.
        density = _kernel(freed, b) + _kernel(residuals, b) / min(residuals.shape)
        density *= 2 * width / (upper - lower) / density[~np.isnan(residuals)].mean()
    return density, pulls


def _excess(design: Floats, pull: Floats, observed: Bools) -> Floats:
    """(m, k, k): what correlated scores add to each regression's ``design' design``."""
    extra = design.T @ (pull - design)
    sizes, directions = np.linalg.eigh((extra + extra.T) / 2)
    return observed.mean(axis=1)[:, None, None] * (
        directions * np.maximum(sizes, 0.0) @ directions.T
    )


def _warn_if_few(residuals: Floats, quantile: float, n_starts: int) -> None:
    """Correlated cells count as fewer."""
    tail, counts = min(quantile, 1 - quantile), []
    for axis, summed in enumerate((over_time, across_series)):
        overlap = summed(residuals, quantile, np.ones((residuals.shape[axis], 1))).mean()
        counts.append(np.median((~np.isnan(residuals)).sum(axis=axis)) / max(overlap, 1.0))
    if min(counts) * tail < FEWEST_BEYOND:
        message = (
            f"Regressions on the equivalent of {min(counts):.0f} independent cells have under "
            f"{FEWEST_BEYOND} beyond quantile {quantile:g}, so the estimates are biased and the "
            "bands can cover less than they say."
        )
        warnings.warn(message, McqWarning, stacklevel=4)
    if tail < TAIL and n_starts < FEWEST_STARTS:
        message = (
            f"At quantile {quantile:g}, a fit with n_init={n_starts} may be a local minimum, "
            f"which the bands do not allow for: raise it to {FEWEST_STARTS} or more."
        )
        warnings.warn(message, McqWarning, stacklevel=4)


def _kernel(residuals: Floats, b: float) -> Floats:
    return 0.75 * np.fmax(1.0 - (residuals / b) ** 2, 0.0) / b


def _products(design: Floats, weights: Floats) -> Floats:
    """(m, k, k): ``design' diag(w) design`` for each row w of ``weights`` (m, n)."""
    n, k = design.shape
    return (weights @ (design[:, :, None] * design[:, None, :]).reshape(n, -1)).reshape(-1, k, k)


def _breads(design: Floats, density: Floats, unit: str) -> Floats:
    """The inverse Hessian of each of the m regressions on ``design``; ``density`` is (m, n)."""
    hessians, k = _products(design, density), design.shape[1]
    if singular := np.count_nonzero(np.linalg.matrix_rank(hessians, hermitian=True) < k):
        raise InputError(
            f"Too few residuals lie within the bandwidth for {singular} {unit} regressions; "
            "raise bandwidth, or standardise the panel."
        )
    return np.linalg.inv(hessians)


def _spread(residuals: Floats) -> float:
    values = residuals[~np.isnan(residuals)]
    return float(np.median(np.abs(values - np.median(values))) / NormalDist().inv_cdf(0.75))


def _bands(estimate: Any, error: Any, level: float) -> tuple[Any, Any]:
    reach = NormalDist().inv_cdf(0.5 + check_level(level) / 2) * error
    return estimate - reach, estimate + reach
