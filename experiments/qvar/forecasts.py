"""The six models of the FRED-MD comparison, and what is stored of their forecasts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from sklearn.base import BaseEstimator

HORIZON = 12
LEVELS = np.arange(1, 20) / 20


def backtest(
    model: BaseEstimator,
    y: pd.DataFrame,
    rng: Generator,
    first: str,
    window: int,
    n_paths: int,
    factors: pd.DataFrame | None = None,
) -> pd.DataFrame:
    options = {"quantiles": LEVELS, "variables": y.columns[:1], "factors": factors}
    return mcq.backtest_var(
        model, y, HORIZON, first, window, n_paths=n_paths, random_state=rng, **options
    )


def plain(
    name: str, /, y: pd.DataFrame, rng: Generator, first: str, window: int, n_paths: int
) -> pd.DataFrame:
    return backtest(getattr(mcq, name)(), y, rng, first, window, n_paths)


def with_volatility(
    sample: mcq.Sample,
    rng: Generator,
    first: str,
    window: int,
    n_paths: int,
    n_draws: int,
    step_variance: float,
    burn_in: int = 500,
) -> pd.DataFrame:
    seed = int(rng.integers(2**63))
    model = mcq.StochasticVolatilityVAR(
        prior_mean=sample.prior_mean,
        prior_step_variance=step_variance,
        n_draws=n_draws,
        burn_in=burn_in,
        random_state=seed,
    )
    return backtest(model, sample.y, rng, first, window, n_paths)


def with_factors(
    kind: str,
    /,
    y: pd.DataFrame,
    stage: Mapping[str, pd.DataFrame],
    rng: Generator,
    first: str,
    window: int,
    n_paths: int,
) -> pd.DataFrame:
    return backtest(mcq.QuantileFAVAR(factors=kind), y, rng, first, window, n_paths, stage[kind])


def by_target_date(forecasts: pd.DataFrame, sample: mcq.Sample) -> dict[str, NDArray | pd.Series]:
    """Scores and tail forecasts (dates, horizons), NaN where the origin precedes the first."""
    quantiles = forecasts.to_numpy().reshape(-1, HORIZON, LEVELS.size)[:-1]
    n = len(quantiles)
    if not n:
        raise mcq.InputError("The first origin is the last month, so no forecast has an outcome.")
    outcome = sample.y.iloc[-n:, 0]
    score, low, high = np.full((3, n, HORIZON), np.nan, np.float32)
    for h in range(min(HORIZON, n)):
        made = quantiles[: n - h, h]
        score[h:, h] = mcq.quantile_crps(outcome.to_numpy()[h:], made, LEVELS, "tails")
        low[h:, h], high[h:, h] = made[:, 0], made[:, -1]
    return {
        "score": score,
        "q05": low,
        "q95": high,
        "outcome": outcome.astype(np.float32),
        "recession": sample.recession.to_numpy()[-n:],
    }


METHODS: dict[str, Callable[..., pd.DataFrame]] = {
    "QVAR": partial(plain, "QuantileVAR"),
    "VAR-N": partial(plain, "GaussianVAR"),
    "VAR-GARCH": partial(plain, "GarchVAR"),
    "VAR-SV": with_volatility,
    "QFAVAR-PCA": partial(with_factors, "pca"),
    "QFAVAR-IQR": partial(with_factors, "iqr"),
}
for name, function in METHODS.items():
    mcq.method(name, function, experiment="qvar.fredmd")
