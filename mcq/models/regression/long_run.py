"""Long-run variances of serially correlated series."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints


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
    n = len(values)
    angles = np.outer(np.arange(1, count + 1), (np.arange(n) + 0.5) * np.pi / n)
    return np.sqrt(2 / n) * np.cos(angles) @ values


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


def is_autocorrelated(centred: Floats) -> Bools:
    """By column: is the first autocorrelation, or the sum of the first four, beyond chance?"""
    first = np.array([autocorrelation(centred, lag) for lag in range(1, 5)])
    return np.maximum(abs(first[0]), abs(first.sum(axis=0)) / 2) > 2.6 / np.sqrt(len(centred))
