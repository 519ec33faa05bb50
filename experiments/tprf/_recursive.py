"""Appendix A.11's recursive forecasts: each origin prepares its data from what is known then."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from sklearn.base import BaseEstimator


@dataclass(frozen=True)
class Reads:
    """A forecaster whose ``regressors`` are "X", "lags" or "proxies", and that may take proxies."""

    estimator: BaseEstimator
    regressors: str = "X"
    proxies: bool = False


@dataclass(frozen=True)
class Origin:
    """``tables`` end with the row to forecast from, so they are one row longer than ``y``.

    ``y`` is what the benchmark leaves unexplained, and ``benchmark`` is its forecast.
    """

    tables: dict[str, NDArray]
    y: NDArray
    benchmark: float


def without_outliers(X: NDArray, limit: float) -> NDArray:
    """Values over ``limit`` interquartile ranges from the median become the last five's median."""
    low, middle, high = np.quantile(X, [0.25, 0.5, 0.75], axis=0)
    cleaned = X.copy()
    for t, i in np.argwhere((np.abs(X - middle) > limit * (high - low)) & (high > low)):
        cleaned[t, i] = np.median(X[max(t - 5, 0) : t, i]) if t else middle[i]
    return cleaned


def prepare(sample: mcq.Sample, row: int, partial: bool, outlier_limit: float) -> Origin:
    """The data for forecasting ``y[row]``, less their fit on a constant and, if asked, its lags."""
    X, lags, y = sample.X.to_numpy()[: row + 1], sample.lags[: row + 1], sample.y.to_numpy()[:row]
    controls = np.c_[np.ones(row + 1), lags] if partial else np.ones((row + 1, 1))
    projection = np.linalg.pinv(controls[:row])
    tables = {"X": without_outliers(X, outlier_limit) if outlier_limit else X}
    if hasattr(sample, "proxies"):
        tables["proxies"] = sample.proxies[: row + 1]
    if partial:
        tables = {name: Z - controls @ (projection @ Z[:row]) for name, Z in tables.items()}
    fitted = controls @ (projection @ y)
    return Origin(tables | {"lags": lags}, y - fitted[:row], float(fitted[row]))


def forecasts(
    output: BaseEstimator | Reads,
    sample: mcq.Sample,
    start: int,
    partial: bool,
    outlier_limit: float,
) -> pd.DataFrame:
    """By target date from the year ``start``: forecast, benchmark, mean and number of factors."""
    import pandas as pd

    years = sample.y.index.year
    if not (isinstance(start, int) and years[0] < start <= years[-1]):
        raise mcq.InputError(f"start is a year from {years[0] + 1} to {years[-1]}, not {start!r}.")
    if not outlier_limit >= 0:
        raise mcq.InputError(f"outlier_limit is positive, or 0 for none, not {outlier_limit!r}.")
    rows = np.flatnonzero(years >= start).tolist()
    origins = mcq.shared(
        ("tprf origins", start, partial, outlier_limit),
        lambda: [prepare(sample, row, partial, outlier_limit) for row in rows],
        sample,
    )
    reads = output if isinstance(output, Reads) else Reads(output)
    columns = ["forecast", "benchmark", "factors"]
    table = pd.DataFrame([_forecast(reads, at) for at in origins], sample.y.index[rows], columns)
    return table.assign(mean=sample.y.expanding().mean().shift())


def _forecast(reads: Reads, origin: Origin) -> tuple[float, float, float]:
    from sklearn.base import clone

    model, X = clone(reads.estimator, safe=False), origin.tables[reads.regressors]
    extras = {"proxies": origin.tables["proxies"][:-1].copy()} if reads.proxies else {}
    if "X_latest" in signature(model.fit).parameters:
        extras["X_latest"] = X[-1:].copy()
    # Copies, since every method sees the same origins.
    model.fit(X[:-1].copy(), origin.y.copy(), **extras)
    forecast = origin.benchmark + np.asarray(model.predict(X[-1:].copy())).item()
    return forecast, origin.benchmark, getattr(model, "n_factors_", 0)


def accuracy(
    output: BaseEstimator | Reads,
    sample: mcq.Sample,
    start: int,
    partial: bool,
    outlier_limit: float,
) -> dict[str, float | pd.Series]:
    """R² against the benchmark and the mean, and each date's share of the former, in percent."""
    table = forecasts(output, sample, start, partial, outlier_limit)
    actual = sample.y[table.index]
    ours, base = ((actual - table[name]) ** 2 for name in ("forecast", "benchmark"))
    # An autoregression is the benchmark, up to rounding.
    metrics = {"r2": round(100 * mcq.mean_r2(actual, table["forecast"], table["benchmark"]), 9) + 0}
    if partial:
        metrics["r2_mean"] = 100 * mcq.mean_r2(actual, table["forecast"], table["mean"])
    if isinstance(getattr(output, "n_factors", None), str):
        metrics["factors"] = table["factors"].mean()
    return metrics | {"gain": 100 * (base - ours) / base.sum()}


def against_the_best(cells: Iterator[mcq.Values]) -> pd.DataFrame:
    """Add ``p_best``: the one-sided Diebold-Mariano p-value of a method against its cell's best."""
    everything = list(cells)
    scored = [values for values in everything if len(values.replications)]
    for values in scored:
        rivals = (other for other in scored if other.cell == values.cell)
        best = max(rivals, key=lambda other: other.metrics["r2"][0])
        losses = (-one.metrics["gain"][0] for one in (best, values))
        test = mcq.diebold_mariano(*losses, lags=0, alternative="less")
        values.metrics["p_best"] = np.array([test.pvalue])
    return mcq.summarize_cells(iter(everything))
