"""The Granger non-causality test."""

import warnings

import numpy as np
from scipy.special import fdtrc

from mcq.arrays import Floats, Vector
from mcq.errors import InputError, McqWarning
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.autoregression.lags import lagged_design
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import as_vector, check_choice, check_count, check_same_rows
from mcq.models.regression.long_run import near_unit_root

EXACT_FIT = 1e-20
# The robust test costs little power, so a modest z for changing variance selects it.
CONSTANT_VARIANCE = (-2.0, 0.75)
CLEARLY_CHANGING = 2.5


def granger_test(
    y: Vector, x: Vector, lags: int | str | None = None, *, max_lags: int = 8, se: str | None = None
) -> HypothesisTest:
    """The F test that lags of ``x`` add nothing to a constant and as many lags of ``y``.

    The series share one calendar. By default, or with ``lags="bic"``, BIC picks the order, from 1
    to ``max_lags``, for the regression with both series, on the rows that every order can use.

    ``se="iid"`` is Granger's (1969) test, which assumes errors of constant variance. ``"robust"``
    is Wooldridge's (1991) score test, which does not. The default is the first, unless the errors'
    size seems to move with that of the lags of ``x``. Naming ``lags`` selects ``"iid"``.
    """
    if se is not None:
        check_choice(se, "se", ("iid", "robust"))
    check_same_index(y=y, x=x)
    shared_calendar(y=y)
    target, cause = as_vector(y), as_vector(x, "x")
    check_same_rows(y=target, x=cause)
    for name, values in (("y", target), ("x", cause)):
        if values.min() == values.max():
            raise InputError(f"{name} is constant.")
    target, cause = ((values - values.mean()) / values.std() for values in (target, cause))
    search = lags is None or (isinstance(lags, str) and lags.lower() == "bic")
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
    robust, unequal = _robust_statistic(design, target[order:], order)
    notes = [f"Lags: {order}{how}. F({order}, {df})."]
    constant = CONSTANT_VARIANCE[0] < unequal < CONSTANT_VARIANCE[1]
    if se == "robust" or (se is None and lags is None and not constant):
        statistic = robust
        notes.append("Robust to changing variance; se='iid' gives the textbook test.")
    elif se is None and unequal > CLEARLY_CHANGING:
        notes.append("The errors' variance changes, so the p-value is too small. Use se='robust'.")
        warnings.warn(notes[-1], McqWarning, stacklevel=2)
    if (
        se is None
        and near_unit_root(cause)
        and abs(_shock_correlation(design, target, cause)) > 0.4
    ):
        notes.append(
            "x is close to a unit root and its shocks move with those of y, so the p-value is too "
            "small. Consider testing the changes of x."
        )
        warnings.warn(notes[-1], McqWarning, stacklevel=2)
    return HypothesisTest(
        "Granger non-causality test",
        "lags of x do not help to predict y",
        "they help",
        statistic,
        float(fdtrc(order, df, statistic)),
        notes=tuple(notes),
    )


def _robust_statistic(design: Floats, y: Floats, order: int) -> tuple[float, float]:
    """The score test as an F, and the z statistic of squared errors on the leverage of x."""
    basis = np.linalg.qr(design)[0]
    own, added = basis[:, : order + 1], basis[:, order + 1 :]
    errors, n = y - own @ (own.T @ y), y.size
    scores = added * errors[:, None]
    explained = float((scores @ np.linalg.lstsq(scores, np.ones(n), rcond=None)[0]).sum())
    robust = explained / order / (max(n - explained, EXACT_FIT) / (n - design.shape[1]))
    sizes = np.column_stack([(y - basis @ (basis.T @ y)) ** 2, (added * added).sum(axis=1)])
    first, second = (sizes - sizes.mean(axis=0)).T
    scale = max(np.sqrt((first @ first) * (second @ second) / n), EXACT_FIT)
    return robust, float(first @ second / scale)


def _shock_correlation(design: Floats, y: Floats, x: Floats) -> float:
    both = np.column_stack([y, x])[-len(design) :]
    first, second = (both - design @ np.linalg.lstsq(design, both, rcond=None)[0]).T
    return float(first @ second / np.sqrt(max((first @ first) * (second @ second), EXACT_FIT)))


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
