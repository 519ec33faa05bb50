"""Simulated errors of right forecasts whose horizons overlap, and p-values from simulations."""

import warnings
from collections.abc import Iterator
from zlib import crc32

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.errors import McqWarning

# Statistics this close are tied.
TIE = 1e-9
CELLS_AT_ONCE = 2**20


def too_short(n: int, horizon: int) -> str:
    """Why ``n`` overlapping forecasts give no p-value, after a warning; empty if they give one."""
    if horizon == 1 or n >= 2 * horizon:
        return ""
    reason = (
        f"No p-value: {n} forecasts at horizon {horizon} hold fewer than two that do not overlap."
    )
    warnings.warn(reason, McqWarning, stacklevel=3)
    return reason


def batches(n_draws: int, n: int) -> Iterator[int]:
    """Numbers of samples of ``n`` dates that fit in memory together and add up to ``n_draws``."""
    batch = max(CELLS_AT_ONCE // n, 1)
    return (min(batch, n_draws - done) for done in range(0, n_draws, batch))


def overlapping_errors(rng: np.random.Generator, weights: Floats, count: int, n: int) -> Floats:
    """(count, n): standard normal moving averages of shocks, with these weights."""
    span = n + weights.size - 1
    shocks = rng.standard_normal(count * span + weights.size - 1)
    errors = np.convolve(shocks, weights / np.linalg.norm(weights), "valid")
    return errors.reshape(count, span)[:, :n]


def simulated_pvalue(statistic: float, ordered_null: Floats, seed: int, hits: Bools) -> float:
    """Dufour's (2006) p-value, with the sample's rank among its ties drawn uniformly."""
    below, through = ordered_null.searchsorted([statistic - TIE, statistic + TIE])
    # Keying the draw on the data too keeps a fixed seed from breaking every series' ties alike.
    ahead = np.random.default_rng([seed, crc32(hits.tobytes())]).integers(through - below + 1)
    return float(ordered_null.size - through + ahead + 1) / (ordered_null.size + 1)
