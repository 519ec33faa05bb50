"""Summaries of a metric over replications, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcq.harness.define.summary_names import summary_name

Estimate = tuple[float, float]


def mean(draws: np.ndarray) -> Estimate:
    return draws.mean(), draws.std(ddof=1) / math.sqrt(len(draws))


def quantile(draws: np.ndarray, level: float) -> Estimate:
    """The error is ``sqrt(p (1 - p) / n) / f``, with the density ``f`` read off order statistics.

    They are the ends of the quantile's distribution-free 95% interval, so no moment need exist.
    In small samples they stop halfway to the nearer end. With no draw beyond the quantile, nothing
    shows how far the tail goes, and there is no error.
    """
    n, tail = len(draws), min(level, 1 - level)
    rank_error = math.sqrt(level * (1 - level)) / math.sqrt(n)
    reach = min(1.96 * rank_error, tail / 2)
    low, high = np.quantile(draws, [level - reach, level + reach])
    value = float(np.median(draws) if level == 0.5 else np.quantile(draws, level))
    return value, rank_error * (high - low) / (2 * reach) if n * tail >= 1 - 1e-9 else math.nan


def sd(draws: np.ndarray) -> Estimate:
    """The error comes from the fourth moment by the delta method, without assuming normality."""
    n, spread = len(draws), draws.std(ddof=1)
    if spread == 0:
        return 0.0, 0.0
    kurtosis = np.mean(((draws - draws.mean()) / spread) ** 4)
    return spread, spread / 2 * np.sqrt((kurtosis - (n - 3) / (n - 1)) / n)


def variance(draws: np.ndarray) -> Estimate:
    spread, error = sd(draws)
    return spread**2, 2 * spread * error


def mse(errors: np.ndarray) -> Estimate:
    """Morris, White and Crowther (2019), Table 6."""
    return mean(errors**2)


def rmse(errors: np.ndarray) -> Estimate:
    square, error = mse(errors)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else 0.0


_SUMMARIES: dict[str, Callable[[np.ndarray], Estimate]] = {
    "mean": mean,
    "median": partial(quantile, level=0.5),
    "sd": sd,
    "variance": variance,
    "mse": mse,
    "rmse": rmse,
}


def estimate(draws: np.ndarray, summary: str | float) -> Estimate:
    """A summary and its standard error; either is NaN where there are too few draws for it."""
    name = summary_name(summary)
    measure = _SUMMARIES.get(name) or partial(quantile, level=float(name[1:]))
    if len(draws) == 0 or (len(draws) == 1 and name in ("sd", "variance")):
        return math.nan, math.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return (measure(np.repeat(draws, 2))[0], math.nan) if len(draws) == 1 else measure(draws)


def influence(draws: np.ndarray, summary: str) -> np.ndarray | None:
    """Each draw's first-order effect, up to a constant; None for sd or a quantile."""
    if summary == "mean":
        return draws
    if summary == "variance":
        return (draws - draws.mean()) ** 2
    if summary == "rmse" and draws.any():
        return draws**2 / (2 * math.sqrt(np.mean(draws**2)))
    return draws**2 if summary in ("mse", "rmse") else None
