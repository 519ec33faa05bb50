"""Weights and calibration, learnt from the outcomes known at each origin.

Column t of every array is an origin, and its outcome is known from origin ``t + steps`` on.
"""

from statistics import NormalDist

import numpy as np
import pandas as pd

from mcq.arrays import Floats

# About a hundred outcomes count, so that even a 5% tail has been seen a few times.
HALF_LIFE = 36
# A hundred outcomes measure the ratio of two losses to within some 5%. This gives such a gap
# weights of about 2 to 1, and a member with half as much loss again next to nothing.
POWER = 12
# The share of a level's miss that each outcome corrects. It adds about GAIN / 4 to the loss.
GAIN = 0.005


def member_weights(forecasts: Floats, outcomes: Floats, quantile: float, steps: int) -> Floats:
    """(members, origins): in proportion to discounted check loss, to a negative power.

    The power is ``POWER`` for a full record one step ahead. It falls as the error of a mean loss
    rises: with the root of the record's length, and of the overlap between outcomes.
    """
    losses = pd.DataFrame(_check_loss(outcomes - forecasts, quantile).T)
    record = losses.ewm(halflife=HALF_LIFE).mean().shift(steps, fill_value=0.0).to_numpy().T
    best = record.min(axis=0)
    filled = 1 - 0.5 ** (np.maximum(np.arange(best.size) - steps + 1, 0) / HALF_LIFE)
    ratios = np.divide(best, record, out=np.ones_like(record), where=record > best)
    weights = ratios ** (POWER * np.sqrt(filled / steps))
    return weights / weights.sum(axis=0)


def tracking(forecasts: Floats, outcomes: Floats, quantile: float, steps: int) -> Floats:
    """What to add to each forecast so that its hit rate drifts to ``quantile``.

    Each outcome moves the shift by a stochastic-approximation step on the check loss. The
    shift is in units of the recent median loss, which one crisis does not inflate. Overlapping
    outcomes repeat their news ``steps`` times, so the gain is divided by that.
    """
    density = NormalDist().pdf(NormalDist().inv_cdf(quantile))
    # A normal error's expected check loss is its standard deviation times this density.
    sizes = pd.Series(_check_loss(outcomes - forecasts, quantile) / density)
    units = sizes.rolling(HALF_LIFE, min_periods=1).median().shift(steps, fill_value=0.0).tolist()
    errors, gain = (outcomes - forecasts).tolist(), GAIN / steps / density
    shifts, position = [0.0] * len(errors), 0.0
    for t in range(steps, len(errors)):
        miss = errors[t - steps] - shifts[t - steps]
        # An outcome that equals its forecast, as a pegged rate does, is no evidence either way.
        if abs(miss) > 1e-9 * units[t]:
            position += gain * (quantile - (miss < 0))
        shifts[t] = position * units[t]
    return np.array(shifts)


def _check_loss(errors: Floats, quantile: float) -> Floats:
    return errors * (quantile - (errors < 0))
