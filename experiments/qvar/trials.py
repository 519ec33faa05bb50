"""The methods of the simulation: four models to score, and two forecasters to test."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

HORIZONS = (1, 6, 12)
DECADE, SIZE = 120, 0.05
# The errors that spoil the true forecasts, as a share of the width of their 90% interval.
BLUR = 0.1


def expected_performance(
    model: BaseEstimator, sample: mcq.Sample, rng: Generator, n_paths: int
) -> dict[str, float]:
    """The score and coverage of one forecast, averaged over draws from the true process."""
    levels, found = sample.levels, {}
    table = model.fit(sample.y).forecast(max(HORIZONS), levels, n_paths, rng)[0]
    for h in HORIZONS:
        futures, forecast = sample.futures[h - 1], table.loc[h].to_numpy()
        best = np.quantile(futures, levels, method="inverted_cdf")
        ours, least = (
            mcq.quantile_crps(futures, np.tile(each, (futures.size, 1)), levels, "tails").mean()
            for each in (forecast, best)
        )
        found[f"excess score|{h}"] = 100 * (ours / least - 1)
        found[f"coverage|{h}"] = 100 * np.mean((forecast[0] <= futures) & (futures <= forecast[-1]))
    return found


def plain(name: str, /, sample: mcq.Sample, rng: Generator, n_paths: int) -> dict[str, float]:
    return expected_performance(getattr(mcq, name)(), sample, rng, n_paths)


def with_volatility(
    sample: mcq.Sample, rng: Generator, n_paths: int, n_draws: int, step_variance: float
) -> dict[str, float]:
    seed = int(rng.integers(2**63))
    model = mcq.StochasticVolatilityVAR(
        prior_step_variance=step_variance, n_draws=n_draws, burn_in=n_draws, random_state=seed
    )
    return expected_performance(model, sample, rng, n_paths)


def rejections(
    sample: mcq.Sample, forecast: NDArray, pair: Iterable[NDArray], h: int
) -> dict[str, float]:
    """100 for each test that rejects ``forecast``, or the equal accuracy of the ``pair``."""
    found, levels = {}, sample.levels
    for n in sorted({min(DECADE, len(forecast)), len(forecast)}):
        actual, low, high = sample.later[h : h + n, 0], forecast[:n, 0], forecast[:n, -1]
        first, second = (mcq.quantile_crps(actual, each[:n], levels, "tails") for each in pair)
        tests = {"Diebold-Mariano": mcq.diebold_mariano(first, second, h, lags=h - 1)}
        with warnings.catch_warnings(), suppress(mcq.InputError):
            # A narrowed bandwidth or a crossing is part of the test whose size is measured.
            warnings.simplefilter("ignore", mcq.McqWarning)
            tests["Mincer-Zarnowitz"] = mcq.mincer_zarnowitz(actual, low, levels[0], se="nid")
        found[f"Mincer-Zarnowitz not computed|{h}|{n}"] = 100.0 * ("Mincer-Zarnowitz" not in tests)
        if h == 1:
            inside = (low <= actual) & (actual <= high)
            tests["unconditional coverage"] = mcq.coverage_test(inside)
            tests["conditional coverage"] = mcq.coverage_test(inside, conditional=True)
        found |= {f"{name}|{h}|{n}": 100.0 * (test.pvalue <= SIZE) for name, test in tests.items()}
    return found


def true_model(sample: mcq.Sample, rng: Generator) -> dict[str, float]:
    """Every null holds: the pair is the truth with two independent errors of one distribution."""
    found: dict[str, float] = {}
    for h, truth in sample.quantiles.items():
        shocks = rng.standard_normal((2, len(truth) + h - 1))
        errors = np.lib.stride_tricks.sliding_window_view(shocks, h, axis=1).sum(axis=2) / h**0.5
        pair = truth + BLUR * (truth[:, -1:] - truth[:, :1]) * errors[:, :, None]
        found |= rejections(sample, truth, pair, h)
    return found


def frozen_var(sample: mcq.Sample) -> dict[str, float]:
    """One-step forecasts of a Gaussian VAR that is fitted once, against the true ones."""
    from scipy.special import ndtri

    model, truth = mcq.GaussianVAR().fit(sample.y), sample.quantiles[1]
    coef, spread = model.coef_.to_numpy()[0], model.covariance_.iloc[0, 0] ** 0.5
    means = coef[0] + sample.later[: len(truth)] @ coef[1:]
    forecast = means[:, None] + spread * ndtri(sample.levels)
    return rejections(sample, forecast, (forecast, truth), 1)


METHODS: dict[str, Callable[..., dict[str, float]]] = {
    "QVAR": partial(plain, "QuantileVAR"),
    "VAR-N": partial(plain, "GaussianVAR"),
    "VAR-GARCH": partial(plain, "GarchVAR"),
    "VAR-SV": with_volatility,
    "true model": true_model,
    "frozen VAR-N": frozen_var,
}
for name, function in METHODS.items():
    mcq.method(name, function, experiment="qvar.simulation")
