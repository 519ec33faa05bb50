"""Forecasts from a run of origins, on aligned rows: row t of X predicts row t of y."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mcq.arrays import Floats, Ints
from mcq.errors import InputError
from mcq.models.base.checks import as_matrix, check_flag, column_names
from mcq.models.base.estimator import check_estimator
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import NetWindows
from mcq.models.panel.forecaster import has_compiled_path
from mcq.models.panel.passes import sample_quantiles

# Windows are computed together in batches, which bounds memory and what running sums can lose.
BATCH = 256


@dataclass(frozen=True)
class Origins:
    """Rows ``first`` to ``stop`` are forecast, each from the pairs completed by then."""

    first: int
    stop: int
    horizon: int = 1
    window: int | None = None

    def bounds(self) -> tuple[Ints, Ints, Ints]:
        """Each origin's first training row, end of training rows and end of known rows."""
        rows = np.arange(self.first, self.stop)
        stops = rows - self.horizon + 1
        starts = np.maximum(stops - (self.window or self.stop), 0)
        return starts, stops, rows + 1


def forecast_origins(
    estimator: Any,
    X: Floats,
    y: Floats,
    origins: Origins,
    proxies: Floats | None = None,
    labels: pd.DataFrame | None = None,
    controls: Floats | pd.DataFrame | None = None,
) -> Floats:
    """A forecast for each origin. ``labels`` is ``X`` as the user labelled it.

    Inside ``shared_work``, calls with the very same ``X`` and ``controls`` share their windows.
    """
    # An estimator that learns from its own earlier forecasts runs all the origins itself.
    if proxies is None and controls is None and hasattr(estimator, "_forecast_origins"):
        return estimator._forecast_origins(X, y, origins, labels)
    if not has_compiled_path(estimator, X):
        panel = X if labels is None else labels
        return _refit_each(estimator, panel, y, origins, proxies, controls)
    names = () if labels is None else [f"'{name}'" for name in labels.columns]
    standardize, forecasts = check_flag(estimator.standardize, "standardize"), []
    for windows, rows in _batches(X, origins, standardize, names):
        if controls is not None:
            given = as_matrix(controls, "controls")
            build = partial(
                NetWindows, windows, given[rows], column_names(controls, given.shape[1])
            )
            windows = shared("net windows", build, windows, controls)
        own = None if proxies is None else proxies[rows]
        forecasts.append(estimator._forecast_batch(windows, y[rows], own))
    return np.concatenate(forecasts)


def factor_counts(estimator: Any, X: Floats, y: Floats, origins: Origins) -> Ints:
    """The number of factors that the estimator uses at each origin."""
    if not has_compiled_path(estimator, X):
        raise InputError("Factors are counted for mcq's own forecasters, on a balanced panel.")
    batches = _batches(X, origins, check_flag(estimator.standardize, "standardize"), ())
    return np.concatenate([estimator._fit_windows(w, y[at], None).n_factors for w, at in batches])


def fitted_values(estimator: Any, X: Floats, y: Floats) -> Floats:
    """``fit(X, y).predict(X)``, sharing the scaling and the components within a replication."""
    if not (has_compiled_path(estimator, X) and estimator._is_linear):
        return np.asarray(estimator.fit(X, y).predict(X), dtype=float)
    scale = check_flag(estimator.standardize, "standardize")
    windows = shared(("whole", scale), lambda: Windows.whole(X, len(X), scale), X)
    return estimator._checked_fits(windows, y, None).fitted(windows, y)[0]


def benchmark_origins(X: Floats, y: Floats, origins: Origins, quantile: float | None) -> Floats:
    """Each window's sample quantile of ``y``, or its mean."""
    if quantile is None:
        starts, stops, _ = origins.bounds()
        sums = np.r_[0.0, np.cumsum(y - y[0])]
        return y[0] + (sums[stops] - sums[starts]) / (stops - starts)
    batches = _batches(X, origins, True, ())
    return np.concatenate([sample_quantiles(w, y[rows], quantile)[0] for w, rows in batches])


def _batches(
    X: Floats, origins: Origins, standardize: bool, names: Sequence[str]
) -> Iterator[tuple[Windows, slice]]:
    def build(first: int) -> tuple[Windows, slice]:
        batch = replace(origins, first=first, stop=min(first + BATCH, origins.stop))
        starts, stops, ends = batch.bounds()
        rows, shift = slice(starts[0], ends[-1]), starts[0]
        bounds = starts - shift, stops - shift, ends - shift
        return Windows(X[rows], *bounds, standardize, names), rows

    for first in range(origins.first, origins.stop, BATCH):
        yield shared(("windows", origins, first, standardize), partial(build, first), X)


def _refit_each(
    estimator: Any, X: Any, y: Floats, origins: Origins, proxies: Floats | None, controls: Any
) -> Floats:
    check_estimator(estimator)
    accepted = signature(estimator.fit).parameters
    if proxies is not None and "proxies" not in accepted:
        raise InputError(f"{type(estimator).__name__} does not use proxies.")
    if controls is not None and "controls" not in accepted:
        raise InputError(
            f"{type(estimator).__name__}.fit takes no controls; make them columns of X instead."
        )
    rows, control_rows = getattr(X, "iloc", X), getattr(controls, "iloc", controls)
    forecasts = []
    for start, stop, end in zip(*origins.bounds(), strict=True):
        extras: dict[str, Any] = {} if proxies is None else {"proxies": proxies[start:stop].copy()}
        if "X_latest" in accepted:
            extras["X_latest"] = rows[stop:end].copy()
        latest = {}
        if controls is not None:
            extras["controls"] = control_rows[start:stop].copy()
            latest["controls"] = control_rows[end - 1 : end].copy()
            if "X_latest" in accepted and "controls_latest" in accepted:
                extras["controls_latest"] = control_rows[stop:end].copy()
        model = clone(estimator, safe=False)
        # Copies, so that an estimator that works in place cannot alter later windows.
        model.fit(rows[start:stop].copy(), y[start:stop].copy(), **extras)
        forecast = np.asarray(model.predict(rows[end - 1 : end].copy(), **latest), dtype=float)
        if forecast.size != 1 or not np.isfinite(forecast).all():
            raise InputError(
                f"{type(estimator).__name__} must forecast one finite number from row {end - 1}, "
                f"but it gave {forecast.tolist()}."
            )
        forecasts.append(forecast.item())
    return np.array(forecasts)
