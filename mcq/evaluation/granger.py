"""The Granger non-causality test."""

from typing import Any

import numpy as np
from scipy.special import fdtrc

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.autoregression.lags import lagged_design
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import as_vector, check_count, check_same_rows

EXACT_FIT = 1e-20


def granger_test(y: Any, x: Any, lags: int | str = "bic", *, max_lags: int = 8) -> HypothesisTest:
    """The F test that lags of ``x`` add nothing to a constant and as many lags of ``y``.

    The series share one calendar. ``"bic"`` picks the order, from 1 to ``max_lags``, for the
    regression with both series, on the rows that every order can use. Granger (1969).
    """
    check_same_index(y=y, x=x)
    shared_calendar(y=y)
    target, cause = as_vector(y), as_vector(x, "x")
    check_same_rows(y=target, x=cause)
    for name, values in (("y", target), ("x", cause)):
        if values.min() == values.max():
            raise InputError(f"{name} is constant.")
    target, cause = ((values - values.mean()) / values.std() for values in (target, cause))
    search = isinstance(lags, str) and lags.lower() == "bic"
    name = "max_lags" if search else "lags"
    order = check_count(max_lags if search else lags, name)
    if target.size < 3 * order + 2:
        raise InputError(
            f"{name}={order} needs at least {3 * order + 2} rows, but there are {target.size}."
        )
    how = ""
    if search:
        order = _bic_order(target, cause, max_lags)
        how = f", chosen by BIC from 1 to {max_lags}"
    design, df = _design(target, cause, order), target.size - 3 * order - 1
    full, own = (_unexplained(X, target[order:]) for X in (design, design[:, : order + 1]))
    statistic = max(own - full, 0.0) / order / (full / df)
    return HypothesisTest(
        "Granger non-causality test",
        "lags of x do not help to predict y",
        "they help",
        statistic,
        float(fdtrc(order, df, statistic)),
        notes=(f"Lags: {order}{how}. F({order}, {df}).",),
    )


def _bic_order(y: Floats, x: Floats, most: int) -> int:
    n = y.size - most
    scores = [
        n * np.log(_unexplained(_design(y, x, order)[-n:], y[-n:])) + 2 * order * np.log(n)
        for order in range(1, most + 1)
    ]
    return int(np.argmin(scores)) + 1


def _design(y: Floats, x: Floats, order: int) -> Floats:
    return np.hstack([lagged_design(y, order)[0], lagged_design(x, order)[0][:, 1:]])


def _unexplained(design: Floats, y: Floats) -> float:
    coef, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-12)
    if rank < design.shape[1]:
        raise InputError("The lags of y and x are linearly dependent; try fewer lags.")
    squares = float(((y - design @ coef) ** 2).sum())
    if squares <= EXACT_FIT * y.size:
        raise InputError("The lags fit y exactly, so there is no error to test against.")
    return squares
