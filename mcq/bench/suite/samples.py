"""The data on which the suite times estimators."""

import numpy as np

from mcq.arrays import Floats


def panel_and_target(periods: int, series: int) -> tuple[Floats, Floats]:
    """A panel with three factors, and a target that follows the first a period later."""
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((periods, 3))
    X = factors @ rng.standard_normal((3, series)) + rng.standard_normal((periods, series))
    return X, np.roll(factors[:, 0], 1) + rng.standard_normal(periods)


def autoregression(periods: int, series: int = 2) -> Floats:
    """A VAR(1) with Student-t shocks, in which a persistent last series leads the others."""
    values = np.random.default_rng(0).standard_t(5, (periods, series))
    slopes = 0.3 * np.eye(series)
    slopes[:, -1] = [-0.2] * (series - 1) + [0.9]
    for t in range(1, periods):
        values[t] += slopes @ values[t - 1]
    return values
