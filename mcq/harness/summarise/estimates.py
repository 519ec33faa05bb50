"""Summaries of a metric over replications, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable

import numpy as np

from mcq.errors import InputError

Estimate = tuple[float, float]


def mean(draws: np.ndarray) -> Estimate:
    return draws.mean(), draws.std(ddof=1) / math.sqrt(len(draws))


def median(draws: np.ndarray) -> Estimate:
    """The error is ``1 / (2 f sqrt(n))``, with the density ``f`` read off two order statistics.

    They are the ends of the median's distribution-free 95% interval, so no moment need exist.
    In small samples they stop at the quartiles, short of the tails.
    """
    rank_error = 0.5 / math.sqrt(len(draws))
    reach = min(1.96 * rank_error, 0.25)
    low, high = np.quantile(draws, [0.5 - reach, 0.5 + reach])
    return float(np.median(draws)), rank_error * (high - low) / (2 * reach)


def sd(draws: np.ndarray) -> Estimate:
    """The error comes from the fourth moment by the delta method, without assuming normality."""
    n, spread = len(draws), draws.std(ddof=1)
    if spread == 0:
        return 0.0, 0.0
    kurtosis = np.mean(((draws - draws.mean()) / spread) ** 4)
    return spread, spread / 2 * np.sqrt((kurtosis - (n - 3) / (n - 1)) / n)


SUMMARIES: dict[str, Callable[[np.ndarray], Estimate]] = {"mean": mean, "median": median, "sd": sd}


def estimate(draws: np.ndarray, summary: str) -> Estimate:
    """A summary and its standard error; either is NaN where there are too few draws for it."""
    if summary not in SUMMARIES:
        raise InputError(f"Unknown summary {summary!r}: choose from {', '.join(SUMMARIES)}.")
    if len(draws) < 2:
        return (draws[0] if len(draws) and summary != "sd" else math.nan), math.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return SUMMARIES[summary](draws)
