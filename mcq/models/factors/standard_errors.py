"""Bandwidths and standard errors of the smoothed quantile factor estimator."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.models.base.checks import check_level
from mcq.models.base.estimator import labelled_factors


@dataclass(frozen=True)
class FactorErrors:
    """Estimates with their standard errors, for the normalised factors and loadings.

    They assume that the noise is independent across series and periods. ``factor_covariance`` is
    (T, k, k); ``loading_covariance`` is (N, k, k), without any series that was left out.
    """

    factors: Any
    factor_se: Any
    loadings: Any
    loading_se: Any
    factor_covariance: Floats
    loading_covariance: Floats

    def factor_bands(self, level: float = 0.95) -> tuple[Any, Any]:
        """Pointwise lower and upper limits."""
        return _bands(self.factors, self.factor_se, level)

    def loading_bands(self, level: float = 0.95) -> tuple[Any, Any]:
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


def factor_errors(model: Any, multiple: float) -> FactorErrors:
    residuals, factors = model._residuals, np.asarray(model.factors_)
    # Silverman's rule for the Epanechnikov kernel; it meets the paper's N b^3 -> infinity.
    b = multiple * 2.34 * _spread(residuals) * min(residuals.shape) ** -0.2
    density = 0.75 * np.fmax(1.0 - (residuals / b) ** 2, 0.0) / b
    observed, spread = ~np.isnan(residuals), model.quantile * (1 - model.quantile)
    of_factors = spread * _sandwiches(model._loadings, density, observed, "period")
    of_loadings = spread * _sandwiches(factors, density.T, observed.T, "series")
    factor_se = labelled_factors(model.factors_, np.sqrt(np.einsum("tjj->tj", of_factors)))
    loading_se = model._by_series(np.sqrt(np.einsum("ijj->ij", of_loadings)))
    return FactorErrors(
        model.factors_, factor_se, model.loadings_, loading_se, of_factors, of_loadings
    )


def _sandwiches(design: Floats, density: Floats, observed: Any, unit: str) -> Floats:
    """``H^-1 J H^-1`` for each of the m regressions on ``design`` (n, k); ``density`` is (m, n)."""
    n, k = design.shape
    outer = (design[:, :, None] * design[:, None, :]).reshape(n, -1)
    hessians = (density @ outer).reshape(-1, k, k)
    if singular := np.count_nonzero(np.linalg.matrix_rank(hessians, hermitian=True) < k):
        raise InputError(
            f"Too few residuals lie within the bandwidth for {singular} {unit} regressions; "
            "raise bandwidth, or standardise the panel."
        )
    bread = np.linalg.inv(hessians)
    return bread @ (observed @ outer).reshape(-1, k, k) @ bread


def _spread(residuals: Floats) -> float:
    values = residuals[~np.isnan(residuals)]
    return float(np.median(np.abs(values - np.median(values))) / NormalDist().inv_cdf(0.75))


def _bands(estimate: Any, error: Any, level: float) -> tuple[Any, Any]:
    reach = NormalDist().inv_cdf(0.5 + check_level(level) / 2) * error
    return estimate - reach, estimate + reach
