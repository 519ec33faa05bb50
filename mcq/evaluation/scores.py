"""Losses of quantile and mean forecasts, and the R-squared that compares two forecasts."""

from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.models.checks import as_floats, check_quantile, check_quantiles


def check_loss(actual: Any, forecast: Any, quantile: Any) -> Any:
    """``u * (quantile - (u < 0))`` with ``u = actual - forecast``, element by element."""
    try:
        outcomes, forecasts = as_floats(actual, "actual"), as_floats(forecast, "forecast")
        error = outcomes - forecasts
        if error.size > max(outcomes.size, forecasts.size) and outcomes.size == forecasts.size:
            raise ValueError("a column against a flat series would score every pair of rows")
        loss = error * (check_quantiles(quantile) - (error < 0))
    except InputError:
        raise
    except ValueError:
        shapes = f"{np.shape(actual)}, {np.shape(forecast)} and {np.shape(quantile)}"
        raise InputError(f"actual, forecast and quantile have unmatched shapes {shapes}.") from None
    for labelled in (forecast, actual):
        if hasattr(labelled, "iloc") and labelled.shape == loss.shape:
            return 0.0 * labelled + loss
    return loss


def quantile_r2(actual: Any, forecast: Any, benchmark: Any, quantile: float) -> float:
    """One less the ratio of the two forecasts' total check losses. Koenker and Machado (1999)."""
    level, benchmark = check_quantile(quantile), as_floats(benchmark, "benchmark")
    return _skill(check_loss(actual, forecast, level), check_loss(actual, benchmark, level))


def mean_r2(actual: Any, forecast: Any, benchmark: Any) -> float:
    """One less the ratio of the two forecasts' total squared errors."""
    benchmark = as_floats(benchmark, "benchmark")
    return _skill(check_loss(actual, forecast, 0.5) ** 2, check_loss(actual, benchmark, 0.5) ** 2)


def _skill(losses: Any, benchmark_losses: Any) -> float:
    if np.shape(losses) != np.shape(benchmark_losses) and np.ndim(benchmark_losses):
        raise InputError("actual, forecast and benchmark must have the same shape.")
    total = float(np.asarray(benchmark_losses).sum())
    if total == 0:
        raise InputError("R-squared is undefined: the benchmark makes no error.")
    return 1.0 - float(np.asarray(losses).sum()) / total
