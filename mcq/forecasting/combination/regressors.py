"""What the members regress on. Every row is built from that row and earlier ones."""

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.data.frequency import MONTHS, frequency_of

# Tukey's "far out": four standard deviations of normal data.
FENCE = 3.0
LEAST_FOR_QUARTILES = 12
# Spans of the mean absolute change: one sees a shock at once, the other a lasting regime.
FAST, SLOW = 3, 12


def period_of(index: pd.Index | None) -> int:
    """Rows in a year: 4 for quarterly or coarser dates, and otherwise 12."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    frequency = frequency_of(index) if isinstance(index, pd.DatetimeIndex) else None
    return 4 if MONTHS.get(frequency or "", 1) > 1 else 12


def fences(values: Floats) -> tuple[Floats, Floats]:
    """Each row's lower and upper limits: the median so far, less and plus ``FENCE`` ranges."""
    if not values.size:
        return values, values
    so_far = pd.DataFrame(values).expanding(LEAST_FOR_QUARTILES)
    low, middle, high = (so_far.quantile(level).to_numpy() for level in (0.25, 0.5, 0.75))
    # A dummy, or a rate that seldom moves, would be clipped to a constant.
    moves = high - low > 1e-9 * (so_far.max() - so_far.min()).to_numpy()
    middle, reach = np.where(moves, middle, 0.0), np.where(moves, FENCE * (high - low), np.inf)
    return (middle - reach).reshape(values.shape), (middle + reach).reshape(values.shape)


def clipped(values: Floats) -> Floats:
    return np.clip(values, *fences(values))


def own_regressors(lags: Floats, steps: int, period: int) -> dict[str, Floats]:
    """Sets of regressors (k, rows) from the target's last known values, ``lags`` (rows, lags)."""
    last = lags[:, 0]
    change = np.abs(np.diff(last, prepend=last[0]))
    calm, calm_change = clipped(last), clipped(change)
    spread = _smoothed(calm_change, SLOW)
    spans = (1, max(period // 4, 2), period)
    season = -steps % period
    delays = sorted({0, 1, 2, season, season + period})
    sets = {
        "lags": list(lags.T),
        "spread": [spread],
        "last": [calm],
        "shock": [calm, _smoothed(change, FAST)],
        "means": [*(_mean(last, span) for span in spans), _smoothed(change, SLOW)],
        "clipped means": [*(_mean(calm, span) for span in spans), spread],
        "seasons": [*(calm[np.maximum(np.arange(calm.size) - k, 0)] for k in delays), spread],
    }
    return {name: np.array(columns) for name, columns in sets.items()}


def _mean(values: Floats, span: int) -> Floats:
    return np.asarray(pd.Series(values).rolling(span, min_periods=1).mean())


def _smoothed(values: Floats, span: int) -> Floats:
    return np.asarray(pd.Series(values).ewm(span=span).mean())
