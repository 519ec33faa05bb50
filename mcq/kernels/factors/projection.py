"""The factors of every window, from a panel that is laid out once for many products."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import step
from mcq.kernels.linalg.dense import dot, fill
from mcq.kernels.linalg.lane_product import multiply
from mcq.kernels.linalg.lanes import LANES, aligned

# Weights are taken this many at a time, so that they stay in cache.
BATCH = 32


def in_strips(X: Floats) -> Floats:
    """(strips, N + 1, LANES): a few rows of ``X`` side by side, above a one for the constant.

    The last strip ends at the last row, so it may overlap the one before.
    """
    firsts = np.minimum(np.arange(0, len(X), LANES), len(X) - LANES)
    strips = aligned((firsts.size, X.shape[1] + 1, LANES), np.float64)
    strips[:, :-1], strips[:, -1] = X[firsts[:, None] + np.arange(LANES)].transpose(0, 2, 1), 1.0
    return strips


@step
def project_windows(
    strips: Floats,
    weights: Floats,
    means: Floats,
    units: Floats,
    starts: Ints,
    ends: Ints,
    work: Floats,
    out: Floats,
) -> None:
    """Set ``out`` (windows * k, rows) to Z times ``weights`` (windows * k, N), on the known rows.

    Rows that no window of a batch knows become zero. ``work`` is (BATCH, N + 1).
    """
    k, n_series = len(weights) // len(means), weights.shape[1]
    for low in range(0, len(weights), BATCH):
        high = min(low + BATCH, len(weights))
        first, last = starts[low // k], ends[(high - 1) // k]
        for m in range(low, high):
            fill(out[m, :first], 0.0)
            fill(out[m, last:], 0.0)
            raw, given, unit = work[m - low], weights[m], units[m // k]
            for i in range(n_series):
                raw[i] = given[i] * unit[i]
            raw[n_series] = -dot(means[m // k], raw)
        for strip in range(first // LANES, (last - 1) // LANES + 1):
            row = min(strip * LANES, out.shape[1] - LANES)
            multiply(out[low:high, row : row + LANES], work[: high - low], strips[strip])
