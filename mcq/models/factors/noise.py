"""How a quantile factor model's scores are correlated, over time and across series."""

import numpy as np

from mcq.arrays import Floats


def over_time(residuals: Floats, quantile: float, factors: Floats) -> Floats:
    """``R @ factors``, for the autocorrelations R that the series' scores have on average."""
    scores, summed = _scores(residuals, quantile), factors.copy()
    for lag in range(1, int(np.sqrt(len(scores)))):
        correlation = np.vdot(scores[lag:], scores[:-lag]) / np.vdot(scores, scores)
        if not correlation > 0:
            break
        summed[lag:] += correlation * factors[:-lag]
        summed[:-lag] += correlation * factors[lag:]
    return summed


def across_series(residuals: Floats, quantile: float, loadings: Floats) -> Floats:
    """``C @ loadings``, for the scores' correlations C between series that clearly move together.

    Those are found from the signs about the median, which say more than the few hits in a tail.
    """
    signs, scores = _scores(residuals, 0.5), _scores(residuals, quantile)
    memory = (signs[1:] * signs[:-1]).sum(axis=0).mean() ** 2
    chance = np.sqrt(2 * np.log(len(loadings)) * (1 + memory) / (1 - memory) / len(signs))
    correlations = np.where(abs(signs.T @ signs) > chance, scores.T @ scores, 0.0)
    np.fill_diagonal(correlations, 1.0)
    return correlations @ loadings


def _scores(residuals: Floats, quantile: float) -> Floats:
    """Each series' hits below its own quantile, centred and of unit length; zero where missing."""
    observed = ~np.isnan(residuals)
    levels = np.quantile if observed.all() else np.nanquantile
    hits = residuals < levels(residuals, quantile, axis=0)
    centred = (hits - hits.sum(axis=0) / observed.sum(axis=0)) * observed
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 0, lengths, np.inf)
