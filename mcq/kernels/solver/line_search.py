"""The simplex's line search: a weighted median of the points where residuals change sign.

Along an edge, row i's residual is ``residual[i] - t * rate[i]``. Its urgency is 1/t at the
crossing. Each crossing raises the slope of the loss by ``weights[i] * |rate[i]|``, and the search
stops at the row that makes up the ``deficit``.
"""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, step

# A row number fits in the low bits of its urgency, at a cost of 2e-13 in relative precision.
TAG_BITS = 1023
# Warm starts cross few rows, and a vectorised scan for each is cheaper than a selection.
MOST_SCANS = 8


@inline
def tagged(urgency: float, row: int) -> int:
    """An integer that orders like a positive ``urgency`` and ends in ``row``.

    An integer maximum vectorises, where an argmax over floats does not.
    """
    return (int(np.float64(urgency).view(np.int64)) & ~TAG_BITS) | (row & TAG_BITS)


@inline
def line_search(
    residual: Floats, rate: Floats, weights: Floats, deficit: float, urgency: Floats, crossed: Ints
) -> int:
    """Return the count c of rows passed; they are ``crossed[:c]`` and ``crossed[c]`` enters.

    Return -1 if the loss never stops falling.
    """
    n, top = residual.size, 0
    for i in range(n):
        urgency[i] = rate[i] / residual[i]
        top = max(top, tagged(urgency[i], i))
    count = 0
    while n <= TAG_BITS and count < MOST_SCANS and top > TAG_BITS:
        row = top & TAG_BITS
        crossed[count] = row
        deficit -= weights[row] * abs(rate[row])
        if deficit <= 0.0:
            return count
        count += 1
        urgency[row], top = 0.0, 0
        for i in range(n):
            top = max(top, tagged(urgency[i], i))
    if top <= TAG_BITS:
        return -1
    threshold = _enough_urgency(urgency, rate, weights, deficit, np.int64(top).view(np.float64))
    if threshold < 0.0:
        return -1
    stop = count
    for i in range(n):
        crossed[stop] = i
        stop += urgency[i] >= threshold and weights[i] > 0.0
    return _select(urgency, rate, weights, deficit, crossed, count, stop)


@step
def _enough_urgency(
    urgency: Floats, rate: Floats, weights: Floats, deficit: float, top: float
) -> float:
    """A threshold above which the rows cover the deficit, or -1 if all of them do not."""
    threshold = top / 4.0
    while True:
        covered, below = 0.0, 0
        for i in range(urgency.size):
            value = urgency[i]
            gain = weights[i] * abs(rate[i])
            covered += gain if value >= threshold else 0.0
            below = max(below, tagged(0.0 if value >= threshold else value, 0))
        if covered >= deficit:
            return threshold
        if below == 0:
            return -1.0
        # Crossings are spread about evenly in t, so the cover so far says how far to go.
        stride = min(1.3 * deficit / covered, 256.0) if covered > 0.0 else 256.0
        threshold = np.int64(below).view(np.float64) / stride


@step
def _select(
    urgency: Floats,
    rate: Floats,
    weights: Floats,
    deficit: float,
    rows: Ints,
    low: int,
    high: int,
) -> int:
    """Quickselect ``rows[low:high]``, most urgent first, to the position that meets the deficit."""
    while high - low > 1:
        middle, last = (low + high) // 2, high - 1
        rows[middle], rows[last] = rows[last], rows[middle]
        pivot, split, covered = urgency[rows[last]], low, 0.0
        for position in range(low, last):
            row = rows[position]
            # Equal urgencies go to alternate sides, or heavy ties would take quadratic time.
            sooner = (urgency[row] > pivot) | ((urgency[row] == pivot) & (position & 1 == 1))
            rows[position], rows[split] = rows[split], row
            covered += sooner * weights[row] * abs(rate[row])
            split += sooner
        rows[split], rows[last] = rows[last], rows[split]
        if covered >= deficit:
            high = split
            continue
        deficit -= covered + weights[rows[split]] * abs(rate[rows[split]])
        if deficit <= 0.0 or split == last:
            return split
        low = split + 1
    return low
