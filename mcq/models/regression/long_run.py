"""Long-run variances of serially correlated series."""

import numpy as np
from scipy.special import ndtri

from mcq.arrays import Bools, Floats, Ints

TILTS = np.linspace(0.0, 2.5, 11)


def bartlett_variance(centred: Floats, lags: int) -> Floats:
    """By column. Written as a sum of squared moving sums, so that it is never negative."""
    n, sums = len(centred), centred
    if lags:
        totals = np.zeros((n + 2 * lags + 1, centred.shape[1]))
        totals[lags + 1 : lags + 1 + n] = centred
        totals = totals.cumsum(axis=0)
        sums = totals[lags + 1 :] - totals[: -lags - 1]
    return (sums * sums).sum(axis=0) / (n * (lags + 1))


def cosine_terms(values: Floats, count: int) -> Floats:
    """(count, columns): the weights of each column on the slowest cosines.

    They are nearly independent and normal, with the long-run variance, so a mean over their root
    mean square is Student's with ``count`` degrees of freedom. Lazarus et al. (2018).
    """
    from scipy.fft import dct

    return dct(values, norm="ortho", axis=0)[1 : count + 1]


def cosine_count(centred: Floats, horizon: int) -> Ints:
    """By column, how many cosines are slow beside the series' memory: at most ``0.4 n^(2/3)``.

    The memory is the horizon or, if longer, what the autocorrelation left at that lag implies.
    """
    n = len(centred)
    noise = np.sqrt((horizon - 1) / n) / 2  # what the overlap alone often leaves by chance
    decay = np.clip(autocorrelation(centred, horizon) - noise, 0.0, 1 - 1 / n) ** (1 / horizon)
    memory = np.maximum(horizon, 3 * decay / (1 - decay))
    return np.maximum(np.minimum(0.4 * n ** (2 / 3), n / (2 * memory)) + 1e-9, 1).astype(int)


def autocorrelation(centred: Floats, lag: int) -> Floats:
    """By column; zero for a column of zeros."""
    squares = (centred * centred).sum(axis=0)
    return (centred[lag:] * centred[:-lag]).sum(axis=0) / np.where(squares > 0, squares, 1.0)


def is_autocorrelated(centred: Floats, errors: float = 2.6) -> Bools:
    """By column: is the first autocorrelation, or the sum of four, that many standard errors?"""
    first = np.array([autocorrelation(centred, lag) for lag in range(1, 5)])
    return np.maximum(abs(first[0]), abs(first.sum(axis=0)) / 2) > errors / np.sqrt(len(centred))


def near_unit_root(series: Floats) -> bool:
    """Is it so persistent, for its length, that slopes on its lags are biased and skewed?"""
    return bool(series.size * (1 - autocorrelation(series - series.mean(), 1)) < 11)


def normal_scores(values: Floats) -> Floats:
    """The normal quantiles of the ranks; tied values share one."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1
    return ndtri(ranks / (2 * values.size + 2))


def shock_weights(scores: Floats, horizon: int, debias: bool = False) -> Floats:
    """The weights of the ``horizon`` shocks in each forecast error, from its normal scores.

    They are an autoregression's impulse responses. Cutting those short loses persistence, as
    does a short sample, so they are tilted until they imply changes as small as those observed.
    ``debias`` first adds back about what least squares takes from the slopes' sum.
    """
    n = scores.size
    if horizon == 1 or not scores.any():
        return np.ones(horizon)
    rows = np.lib.stride_tricks.sliding_window_view(scores, round(n ** (1 / 3)) + 1)
    slopes = np.linalg.lstsq(rows[:, -2::-1], rows[:, -1], rcond=None)[0]
    slopes[0] += debias * (2 + slopes.size) / n
    responses = np.eye(1, horizon)[0]
    for j in range(1, horizon):
        responses[j] = slopes[:j] @ responses[j - 1 :: -1][: slopes.size]
    tilted = responses * np.exp(np.outer(TILTS, np.arange(horizon) / horizon))
    tilted /= np.linalg.norm(tilted, axis=1)[:, None]
    variances, gaps = 1 - tilted.sum(axis=1) ** 2 / n, np.zeros(len(TILTS))
    for lag in range(1, max(horizon // 3, 1) + 1):
        implied = 2 * (1 - (tilted[:, lag:] * tilted[:, :-lag]).sum(axis=1)) / variances
        observed = np.mean((scores[lag:] - scores[:-lag]) ** 2) / scores.var()
        gaps += np.log(implied / max(observed, 1e-9))
    return tilted[np.maximum(gaps, 0.0).argmin()]
