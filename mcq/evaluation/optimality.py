"""The quantile Mincer-Zarnowitz test."""

from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_vector, check_quantile, check_same_rows
from mcq.models.regression.quantreg import solve_quantiles
from mcq.models.regression.standard_errors import QuantileFit


def mincer_zarnowitz(
    actual: Any,
    forecast: Any,
    quantile: float,
    *,
    se: str = "nid",
    n_draws: int = 499,
    block_length: int | None = None,
    random_state: Any = 0,
) -> HypothesisTest:
    """The Wald test that a quantile regression of ``actual`` on ``forecast`` gives (0, 1).

    ``se`` is as in ``QuantileRegression.summary``. The default is Koenker and Machado's (1999)
    sandwich; only ``"block"`` allows for overlapping forecasts. Gaglianone et al. (2011).
    """
    levels = np.array([check_quantile(quantile)])
    check_same_index(actual=actual, forecast=forecast)
    y, q = as_vector(actual, "actual"), as_vector(forecast, "forecast")
    check_same_rows(actual=y, forecast=q)
    if q.min() == q.max():
        raise InputError("forecast is constant, so it has no slope to test; use coverage_test.")
    # Standardising leaves the statistic as it is, and keeps series far from zero accurate.
    centre, spread = q.mean(), q.std()
    design, y = np.column_stack([np.ones(q.size), (q - centre) / spread]), (y - centre) / spread
    coef = solve_quantiles(design, y, levels, None)[:, :, 0]
    fit = QuantileFit(design, y, levels, coef)
    root = fit.covariance_roots(se, n_draws, block_length, random_state)[0]
    (shift, slope), gap = coef[:, 0], coef[:, 0] - (0.0, 1.0)
    whitened, _, rank, _ = np.linalg.lstsq(root, gap, rcond=None)
    if rank < 2:
        raise InputError(f"se={se!r} gives a singular covariance: actual has too many ties.")
    statistic = float(whitened @ whitened)
    return HypothesisTest(
        f"Quantile Mincer-Zarnowitz test at {levels[0]:g}",
        "the outcome's quantile is the forecast (intercept 0, slope 1)",
        "it is another linear function of the forecast",
        statistic,
        float(np.exp(-statistic / 2)),  # chi-squared with two degrees of freedom
        notes=(f"Intercept {spread * shift + centre * (1 - slope):.4g}, slope {slope:.4g}.",),
    )
