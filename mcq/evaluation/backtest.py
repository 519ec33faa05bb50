"""Pseudo out-of-sample forecasts of a series, with no look-ahead."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError
from mcq.evaluation.origins import Origins, benchmark_origins, forecast_origins
from mcq.models.base.calendar import position_of, shared_calendar
from mcq.models.base.checks import as_matrix, as_vector, check_count, check_quantile
from mcq.models.base.estimator import Forecaster, labelled_like, quantile_of, rows_of


def backtest(
    estimator: Forecaster,
    X: Matrix | None,
    y: Vector,
    horizon: int = 1,
    start: int | str | date | pd.Period | None = None,
    window: int | None = None,
    *,
    proxies: Matrix | None = None,
    quantile: float | None = None,
    controls: Matrix | None = None,
) -> pd.DataFrame:
    """Refit at every origin, and forecast ``y`` from ``X`` as it was ``horizon`` rows earlier.

    ``X``, ``y``, ``proxies`` and ``controls`` share one calendar. At origin t the last training
    pair is (``X[t - horizon]``, ``y[t]``). Proxies and controls go with the row of ``X`` of their
    own date, so ``controls=y`` adds the target's last known value to a panel forecaster.
    ``window`` is the number of pairs in a rolling window; None expands. ``start`` is the first
    origin, as a row number or a date; by default, when the window is full or at mid-sample.

    Returns, by target date, the ``forecast``, the ``actual`` value and the ``benchmark``: the
    training targets' sample quantile, or their mean if neither the estimator nor the call gives
    a ``quantile``.
    """
    if not getattr(estimator, "_needs_predictors", True) and X is not None and not np.size(X):
        X = None
    if y is None or (X is None and getattr(estimator, "_needs_predictors", True)):
        raise InputError("backtest needs both X and y.")
    horizon = check_count(horizon, "horizon")
    window = None if window is None else check_count(window, "window", least=2)
    calendar = shared_calendar(X=X, y=y, proxies=proxies, controls=controls)
    n_pairs = len(calendar) - horizon
    origins = Origins(_first_origin(calendar, start, horizon, window), n_pairs, horizon, window)
    # Rows that no pair uses may be missing.
    predictors = None if X is None else rows_of(X, slice(n_pairs))
    gaps = getattr(estimator, "_takes_missing", False)
    panel = np.empty((n_pairs, 0)) if X is None else as_matrix(predictors, allow_missing=gaps)
    target = _targets(y, horizon)
    if proxies is not None:
        proxies = as_matrix(rows_of(proxies, slice(n_pairs)), "proxies")
    known = None
    if controls is not None:
        rows = rows_of(controls, slice(n_pairs))
        checked = as_matrix(rows, "controls")
        known = rows if isinstance(rows, pd.DataFrame) else checked
    labels = predictors if isinstance(predictors, pd.DataFrame) else None
    level = quantile_of(estimator) if quantile is None else check_quantile(quantile)
    table = {
        "forecast": forecast_origins(estimator, panel, target, origins, proxies, labels, known),
        "actual": target[origins.first :],
        "benchmark": benchmark_origins(panel, target, origins, level),
    }
    return pd.DataFrame(table, index=calendar[origins.first + horizon :])


def _targets(y: Any, horizon: int) -> Floats:
    """``y`` from row ``horizon`` on, checked whole so that an error gives the user's row number."""
    values = as_vector(y, allow_missing=True).copy()
    values[:horizon] = 0.0
    return as_vector(labelled_like(y, values))[horizon:]


def _first_origin(calendar: pd.Index, start: Any, horizon: int, window: int | None) -> int:
    earliest, last = horizon - 1 + (window or 2), len(calendar) - horizon - 1
    if earliest > last:
        raise InputError(
            f"A backtest at horizon {horizon} with {window or 2} training pairs needs at least "
            f"{earliest + horizon + 1} rows, but there are {len(calendar)}."
        )
    if start is None:
        return earliest if window else min(max(len(calendar) // 2, earliest), last)
    first = position_of(calendar, start)
    if not horizon + 1 <= first <= last:
        raise InputError(
            f"start is the first origin, and must lie between row {horizon + 1} "
            f"({calendar[horizon + 1]}) and row {last} ({calendar[last]}), not at {start!r}."
        )
    return first
