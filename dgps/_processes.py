"""Building blocks of the data-generating processes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def autoregression(shocks: NDArray, persistence: ArrayLike) -> NDArray:
    """An AR(1) in each column of ``shocks`` (T, k), started at its stationary variance."""
    rho = np.asarray(persistence, dtype=float)
    if np.abs(rho).max() >= 1:
        raise ValueError(f"an autoregressive coefficient must lie in (-1, 1), not {rho}")
    series = np.array(shocks, dtype=float)
    series[0] /= np.sqrt(1 - rho * rho)
    for t in range(1, len(series) if rho.any() else 0):
        series[t] += rho * series[t - 1]
    return series
