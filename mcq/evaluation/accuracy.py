"""The Diebold-Mariano test of equal forecast accuracy."""

from typing import Any

import numpy as np
from scipy.special import ndtr, stdtr

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_floats, check_choice, check_count, check_flag

ALTERNATIVES = {
    "two-sided": "the expected losses differ",
    "less": "forecast a has the lower expected loss",
    "greater": "forecast b has the lower expected loss",
}
# Differences below this share of the losses are rounding, not evidence.
ROUNDING = 1e-12


def diebold_mariano(
    loss_a: Any,
    loss_b: Any,
    horizon: int = 1,
    *,
    lags: int | None = None,
    correction: bool = False,
    alternative: str = "two-sided",
) -> Any:
    """The mean of ``loss_a - loss_b`` over its Newey-West error; negative favours forecast a.

    ``lags`` defaults to ``horizon - 1``. ``correction`` applies Harvey, Leybourne and Newbold's
    (1997) factor and Student's distribution. Two series give a ``HypothesisTest``; two tables give
    a list of them, one a column. Diebold and Mariano (1995).
    """
    horizon = check_count(horizon, "horizon")
    lags = horizon - 1 if lags is None else check_count(lags, "lags", least=0)
    check_choice(alternative, "alternative", tuple(ALTERNATIVES))
    check_same_index(loss_a=loss_a, loss_b=loss_b)
    a, b = as_floats(loss_a, "loss_a"), as_floats(loss_b, "loss_b")
    if a.shape != b.shape or a.ndim not in (1, 2):
        raise InputError(
            f"loss_a and loss_b must be series or tables of one shape, not {a.shape} and {b.shape}."
        )
    n = len(a)
    if n <= max(horizon, lags):
        raise InputError(
            f"Horizon {horizon} with {lags} lags needs more than {max(horizon, lags)} losses, "
            f"but there are {n}."
        )
    differences = (a - b).reshape(n, -1)
    means = differences.sum(axis=0) / n
    errors = np.sqrt(_long_run_variance(differences - means, lags) / n)
    floors = ROUNDING * np.abs(a).reshape(n, -1).sum(axis=0) / n
    notes: tuple[str, ...] = (f"Horizon {horizon}; Newey-West variance with {lags} lags.",)
    factor, df = 1.0, None
    if check_flag(correction, "correction"):
        factor, df = ((n - horizon) * (n - horizon + 1)) ** 0.5 / n, n - 1
        notes += ("Harvey-Leybourne-Newbold correction.",)
    tests = [
        _outcome(factor * mean, error, floor, df, alternative, notes)
        for mean, error, floor in zip(means.tolist(), errors.tolist(), floors.tolist(), strict=True)
    ]
    return tests[0] if a.ndim == 1 else tests


def _long_run_variance(centred: Floats, lags: int) -> Floats:
    """Bartlett's estimate, written as a sum of squared moving sums so that it is never negative."""
    n, sums = len(centred), centred
    if lags:
        totals = np.zeros((n + 2 * lags + 1, centred.shape[1]))
        totals[lags + 1 : lags + 1 + n] = centred
        totals = totals.cumsum(axis=0)
        sums = totals[lags + 1 :] - totals[: -lags - 1]
    return (sums * sums).sum(axis=0) / (n * (lags + 1))


def _outcome(
    mean: float,
    error: float,
    floor: float,
    df: int | None,
    alternative: str,
    notes: tuple[str, ...],
) -> HypothesisTest:
    if max(abs(mean), error) <= floor:
        statistic, pvalue, notes = 0.0, 1.0, (*notes, "The two losses are identical.")
    else:
        if error <= ROUNDING * abs(mean):
            statistic, notes = mean * np.inf, (*notes, "The losses differ by a constant.")
        else:
            statistic = mean / error
        point = {"less": statistic, "greater": -statistic}.get(alternative, -abs(statistic))
        tail = float(ndtr(point) if df is None else stdtr(df, point))
        pvalue = 2 * tail if alternative == "two-sided" else tail
    null = "the expected losses are equal"
    return HypothesisTest(
        "Diebold-Mariano test", null, ALTERNATIVES[alternative], statistic, pvalue, notes=notes
    )
