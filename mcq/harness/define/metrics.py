"""The metrics of forecasting tables, for any method that returns an estimator."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.harness.define.sample import Sample

if TYPE_CHECKING:
    from mcq.models.base.estimator import Forecaster


def out_of_sample(output: Forecaster, sample: Sample, tau: float | None = None) -> dict[str, float]:
    """``r2``: the out-of-sample R-squared, in percent, over the second half of the sample.

    The window expands. Forecasts are scored by the check loss at ``tau`` against the window's
    sample quantile or, in a design with no ``tau``, by squared error against the window's mean.
    """
    from mcq.evaluation.origins import Origins, benchmark_origins, forecast_origins
    from mcq.evaluation.scores import mean_r2, quantile_r2

    X, y = _pairs(sample)
    origins = Origins(len(y) // 2, len(y))
    forecast = forecast_origins(_at_quantile(output, tau), X, y, origins)
    actual, benchmark = y[origins.first :], benchmark_origins(X, y, origins, tau)
    if tau is None:
        return {"r2": 100 * mean_r2(actual, forecast, benchmark)}
    return {"r2": 100 * quantile_r2(actual, forecast, benchmark, tau)}


def factors_used(output: Forecaster, sample: Sample, tau: float | None = None) -> dict[str, float]:
    """``factors``: the mean number of factors over the origins that ``out_of_sample`` scores."""
    from mcq.evaluation.origins import Origins, factor_counts

    X, y = _pairs(sample)
    counts = factor_counts(_at_quantile(output, tau), X, y, Origins(len(y) // 2, len(y)))
    return {"factors": float(counts.mean())}


def in_sample(output: Forecaster, sample: Sample, tau: float) -> dict[str, float]:
    """``mae``, ``mse`` and ``correlation`` of the fitted values against ``sample.quantile``."""
    from mcq.evaluation.origins import fitted_values

    fitted = fitted_values(_at_quantile(output, tau), *_pairs(sample))
    error = fitted - sample.quantile
    return {
        "mae": float(np.abs(error).mean()),
        "mse": float(error @ error / error.size),
        "correlation": float(np.corrcoef(fitted, sample.quantile)[0, 1]),
    }


def _pairs(sample: Sample) -> tuple[Floats, Floats]:
    if sample.X is None or sample.y is None:
        raise InputError("A forecasting table needs a Sample with both X and y.")
    return np.asarray(sample.X, dtype=float), np.asarray(sample.y, dtype=float)


def _at_quantile(estimator: Any, tau: float | None) -> Any:
    """The estimator, aimed at the cell's quantile if it has such a parameter."""
    aimed = tau is None or getattr(estimator, "quantile", None) == tau
    if not aimed and "quantile" in getattr(estimator, "get_params", dict)():
        return estimator.set_params(quantile=tau)
    return estimator
