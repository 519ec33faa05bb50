"""The pivotal L1 penalty for quantile regression. Belloni and Chernozhukov (2011)."""

import numpy as np

from mcq.arrays import Floats
from mcq.models.base.checks import check_count

# The penalty is MARGIN times the CONFIDENCE quantile of the largest score, over DRAWS draws.
MARGIN, CONFIDENCE, DRAWS = 1.1, 0.9, 1000
# A column whose spread is this small a part of its size is constant.
FLAT = 1e-13


def simulated_scores(n_rows: int, quantile: float, random_state: int) -> Floats:
    """(n_rows, DRAWS): the check loss's slope at the true fit, whatever the errors' distribution.

    More rows leave the earlier ones as they are, so a window's penalty ignores later windows.
    """
    rng = np.random.default_rng(check_count(random_state, "random_state", least=0))
    return quantile - (rng.random((n_rows, DRAWS)) <= quantile)


def pivotal_penalties(
    columns: Floats, scores: Floats, weights: Floats | None = None, centre: bool = True
) -> Floats:
    """(p,): each slope's penalty beside the summed check loss, for ``columns`` (p, n).

    It is proportional to the column's spread, so the fit ignores the columns' units.
    """
    n = columns.shape[1]
    weights = np.ones(n) if weights is None else weights
    shares, size = weights / weights.sum(), np.abs(columns).max(axis=1)
    if centre:
        columns = columns - (columns @ shares)[:, None]
    spread = np.sqrt(columns**2 @ shares)
    varies = spread > FLAT * size
    standardized = columns[varies] * weights / spread[varies, None]
    largest = np.abs(standardized @ scores[:n]).max(axis=0, initial=0.0)
    level = MARGIN * np.quantile(largest, CONFIDENCE)
    # Any positive penalty holds a constant column's slope at zero.
    fallback = np.where(size > 0, size, 1.0) * weights.sum()
    return np.where(varies & (level > 0), level * spread, fallback)
