"""Pseudo out-of-sample quantile forecasts from a vector autoregression."""

from collections.abc import Callable, Hashable, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError, SolverError
from mcq.models.autoregression.quantile_favar import QuantileFAVAR
from mcq.models.autoregression.vector_model import (
    QUANTILES,
    VectorModel,
    variable_names,
)
from mcq.models.base import checks
from mcq.models.base.calendar import position_of, shared_calendar


def backtest_var(
    estimator: VectorModel,
    Y: Matrix,
    horizon: int = 12,
    start: int | str | date | pd.Period | None = None,
    window: int | None = None,
    *,
    quantiles: Vector | float = QUANTILES,
    variables: Sequence[Hashable] | None = None,
    panel: Matrix | None = None,
    factors: Floats | None = None,
    n_paths: int = 10_000,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Refit at every origin from ``start`` to the last row, and forecast by simulation.

    The window grows to ``window`` rows and then rolls; None expands. ``start`` is a row number or
    a date; by default, when the window is full or at mid-sample. ``QuantileFAVAR`` needs a
    ``panel``, or its ``factors`` from ``origin_factors``, which many backtests can share.

    Returns a row per (origin, horizon) and a column per (variable, quantile), for ``variables``
    or all of ``Y``'s.
    """
    if not isinstance(estimator, VectorModel):
        raise InputError(f"Pass a vector model such as mcq.QuantileVAR(), not {estimator!r}.")
    values, levels = checks.as_matrix(Y, "Y"), checks.check_quantiles(quantiles).ravel()
    names, rng = variable_names(Y, values.shape[1]), checks.as_generator(random_state)
    variables = [variables] if isinstance(variables, str | int) else variables
    wanted = names if variables is None else list(variables)
    if not wanted:
        raise InputError("variables is empty; leave it out to forecast every column of Y.")
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"Y has no column {unknown[0]!r}; it has {checks.listed(names)}.")
    calendar = shared_calendar(Y=Y, panel=panel)
    windows, estimator = _windows(calendar, start, window), clone(estimator)
    if isinstance(estimator, QuantileFAVAR) != (panel is not None or factors is not None):
        raise InputError(
            "QuantileFAVAR needs a panel or its factors, and no other model takes one."
        )
    if isinstance(estimator, QuantileFAVAR) and factors is None:
        factors = origin_factors(estimator, panel, windows[0].stop - 1, window)
    if factors is not None and len(factors) != len(windows):
        raise InputError(
            f"factors has {len(factors)} origins, but the backtest has {len(windows)}."
        )
    forecasts = []
    for w, rows in enumerate(windows):
        dropped = rows.start - windows[w - 1].start if w else None
        try:
            if factors is None:
                estimator._fit(values[rows], names, dropped)
            else:
                estimator._fit_with(
                    values[rows], names, factors[w, : rows.stop - rows.start], dropped
                )
            places = [*map(estimator.names_.index, wanted)]
            forecasts.append(estimator._path_quantiles(horizon, n_paths, rng, places, levels))
        except (InputError, SolverError) as error:
            raise type(error)(
                f"At the origin {checks.row_label(Y, rows.stop - 1)}: {error}"
            ) from None
    index = pd.MultiIndex.from_product(
        [calendar[windows[0].stop - 1 :], range(1, horizon + 1)], names=["origin", "horizon"]
    )
    columns = pd.MultiIndex.from_product([wanted, levels], names=["variable", "quantile"])
    return pd.DataFrame(np.reshape(forecasts, (len(index), -1)), index, columns)


def origin_factors(
    estimator: QuantileFAVAR,
    panel: Matrix,
    start: int | str | date | pd.Period | None = None,
    window: int | None = None,
    map: Callable[..., Any] = map,
) -> Floats:
    """(origins, rows, k): the model's factors, from each window of ``backtest_var`` alone.

    A window shorter than the longest is padded with zeros. ``map`` may be a parallel one.
    """
    windows = _windows(shared_calendar(panel=panel), start, window)
    rows = panel.iloc if hasattr(panel, "iloc") else np.asarray(panel)
    found = list(map(partial(QuantileFAVAR.extract_factors, estimator), (rows[w] for w in windows)))
    factors = np.zeros((len(found), *found[-1].shape))
    for padded, each in zip(factors, found, strict=True):
        padded[: len(each)] = each
    return factors


def _windows(calendar: pd.Index, start: Any, window: int | None) -> list[slice]:
    n_rows = len(calendar)
    longest = n_rows if window is None else checks.check_count(window, "window", least=2)
    if start is None:
        first = n_rows // 2 if window is None else window - 1
    else:
        first = position_of(calendar, start)
    if not 0 <= first < n_rows:
        raise InputError(f"The first origin would be row {first}, but there are {n_rows} rows.")
    return [slice(max(stop - longest, 0), stop) for stop in range(first + 1, n_rows + 1)]
