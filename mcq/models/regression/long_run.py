"""Long-run variances of serially correlated series."""

import numpy as np
from scipy.special import ndtri

from mcq.arrays import Bools, Floats, Ints

TILTS = np.linspace(0.0, 2.5, 11)
# A sample of n rows understates persistence; this over n makes up for it, and for its noise.
UNDERSTATED = 8


def bartlett_variance(centred: Floats, lags: int) -> Floats:
    """By column. Written as a sum of squared moving sums, so that it is never negative."""
    n, sums = len(centred), centred
    if lags:
        totals = np.zeros((n + 2 * lags + 1, centred.shape[1]))
        totals[lags + 1 : lags + 1 + n] = centred
        totals = totals.cumsum(axis=0)
        sums = totals[lags + 1 :] - totals[: -lags - 1]
    return (sums * sums).sum(axis=0) / (n * (lags + 1))


def cosine_terms(centred: Floats, horizon: int, count: int) -> Floats:
    """(count, columns): the weights of each column on the slowest cosines.

    They are nearly independent and normal, with the long-run variance, so a mean over their root
    mean square is Student's with ``count`` degrees of freedom. Lazarus et al. (2018). Those of a
    persistent series vary less than its mean does, so each is scaled up by as much as an
    autoregression's spectrum falls at its frequency.
    """
    from scipy.fft import dct

    n, terms = len(centred), dct(centred, norm="ortho", axis=0)[1 : count + 1]
    decay = np.minimum(_decay(centred, horizon) * (1 + UNDERSTATED / n), 1 - 1 / n)
    waves = 2 * np.sin(np.pi * np.arange(1, len(terms) + 1) / (2 * n))
    return terms * np.sqrt(1 + decay * (waves[:, None] / (1 - decay)) ** 2)


def cosine_count(centred: Floats, horizon: int) -> Ints:
    """By column, how many cosines are slow beside the series' memory: at most ``0.4 n^(2/3)``.

    The memory is the horizon or, if longer, what the autocorrelations left from that lag imply.
    A slow part under noise, as in losses that share a persistent volatility, counts for most:
    ``cosine_terms`` does not allow for it.
    """
    n, (slow, middle) = len(centred), lasting_autocorrelation(centred, horizon)
    slow = np.clip(slow - np.sqrt(horizon - 1) / n, 0.0, 1 - 1 / n) ** (1 / middle)
    plain, hidden = (decay / (1 - decay) for decay in (_decay(centred, horizon), slow))
    memory = np.maximum(horizon, np.maximum(1.5 * plain, 7 * (hidden - plain)))
    return np.maximum(np.minimum(0.4 * n ** (2 / 3), n / (2 * memory)) + 1e-9, 1).astype(int)


def cosine_variance(centred: Floats, horizon: int) -> tuple[Floats, Ints]:
    """By column, the long-run variance and its degrees of freedom."""
    counts = cosine_count(centred, horizon)
    squares = np.cumsum(cosine_terms(centred, horizon, counts.max(initial=1)) ** 2, axis=0)
    return squares[counts - 1, np.arange(counts.size)] / counts, counts


def _decay(centred: Floats, horizon: int) -> Floats:
    """By column, the rate per date at which what outlasts the horizon dies away."""
    n = len(centred)
    noise = np.sqrt((horizon - 1) / n) / 2  # what the overlap alone often leaves by chance
    return np.clip(autocorrelation(centred, horizon) - noise, 0.0, 1 - 1 / n) ** (1 / horizon)


def autocorrelation(centred: Floats, lag: int) -> Floats:
    """By column; zero for a column of zeros."""
    squares = (centred * centred).sum(axis=0)
    return (centred[lag:] * centred[:-lag]).sum(axis=0) / np.where(squares > 0, squares, 1.0)


def lasting_autocorrelation(centred: Floats, first: int) -> tuple[Floats, float]:
    """By column, the mean autocorrelation over ``2 n^(1/3)`` lags from ``first``; their middle."""
    lags = np.arange(first, first + round(2 * len(centred) ** (1 / 3)))
    return np.mean([autocorrelation(centred, lag) for lag in lags], axis=0), float(lags.mean())


def comes_in_runs(centred: Floats, horizon: int = 1, errors: float = 2.6) -> bool:
    """Is the lasting autocorrelation beyond the horizon that many standard errors above zero?"""
    slow, middle = lasting_autocorrelation(centred, horizon)
    overlap = 1 + 2 * np.maximum([autocorrelation(centred, j) for j in range(1, horizon)], 0).sum()
    return bool(slow * np.sqrt(centred.size * (2 * (middle - horizon) + 1)) > errors * overlap)


def is_autocorrelated(centred: Floats, errors: float = 2.6) -> Bools:
    """By column: is the first autocorrelation, or the sum of four, that many standard errors?"""
    first = np.array([autocorrelation(centred, lag) for lag in range(1, 5)])
    return np.maximum(abs(first[0]), abs(first.sum(axis=0)) / 2) > errors / np.sqrt(len(centred))


def near_unit_root(series: Floats, horizon: int = 1) -> bool:
    """Beyond the horizon, is it so persistent for its length that inference is biased?"""
    lasting = max(float(autocorrelation(series - series.mean(), horizon)), 0.0) ** (1 / horizon)
    return series.size * (1 - lasting) < 11 and (horizon == 1 or lasting**horizon > 0.5)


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
