"""The Diebold-Mariano test of equal forecast accuracy."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from mcq.arrays import Floats, Matrix
from mcq.errors import InputError, McqWarning
from mcq.evaluation.overlap import too_short
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_floats, check_choice, check_count, check_flag
from mcq.models.regression import long_run

ALTERNATIVES = {
    "two-sided": "the expected losses differ",
    "less": "forecast a has the lower expected loss",
    "greater": "forecast b has the lower expected loss",
}
VARIANCES = ("cosine", "newey-west")
# Differences below this share of the losses are rounding, not evidence.
ROUNDING = 1e-12
# With no more cosines than this, and not for the horizon's sake, a slow part may be missed.
FEW_COSINES = 4

_Series: TypeAlias = "pd.Series | Sequence[float] | np.ndarray[tuple[int], Any]"
_Table: TypeAlias = "pd.DataFrame | Sequence[Sequence[float]] | np.ndarray[tuple[int, int], Any]"


@overload
def diebold_mariano(
    loss_a: _Series,
    loss_b: _Series,
    horizon: int = 1,
    *,
    variance: str | None = None,
    lags: int | None = None,
    correction: bool | None = None,
    alternative: str = "two-sided",
) -> HypothesisTest: ...
@overload
def diebold_mariano(
    loss_a: _Table,
    loss_b: _Table,
    horizon: int = 1,
    *,
    variance: str | None = None,
    lags: int | None = None,
    correction: bool | None = None,
    alternative: str = "two-sided",
) -> list[HypothesisTest]: ...
def diebold_mariano(
    loss_a: Matrix,
    loss_b: Matrix,
    horizon: int = 1,
    *,
    variance: str | None = None,
    lags: int | None = None,
    correction: bool | None = None,
    alternative: str = "two-sided",
) -> HypothesisTest | list[HypothesisTest]:
    """The mean of ``loss_a - loss_b`` over its standard error; negative favours forecast a.

    Two series give a ``HypothesisTest``; two tables give a list of them, one a column.
    Identical losses have a p-value of 1. Diebold and Mariano (1995).

    Parameters
    ----------
    variance
        ``"cosine"`` holds its level when the differences overlap or persist: it uses a few slow
        cosines, and Student's distribution (Lazarus et al., 2018). It is the default beyond
        horizon 1. ``"newey-west"`` is the textbook test. It is the default at horizon 1, with a
        warning if the differences are autocorrelated.
    lags, correction
        Either selects ``"newey-west"``. ``lags`` defaults to ``horizon - 1``. ``correction``
        applies Harvey, Leybourne and Newbold's (1997) factor and Student's distribution.
    alternative
        ``"less"`` tests that a is better, and ``"greater"`` that b is.
    """
    horizon, textbook = check_count(horizon, "horizon"), (lags, correction) != (None, None)
    if variance is not None:
        check_choice(variance, "variance", VARIANCES)
    if variance == "cosine" and textbook:
        raise InputError("lags and correction apply to variance='newey-west', not to 'cosine'.")
    by_default = variance is None and not textbook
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
    # A power of two changes no digit, and keeps the squares from underflowing or overflowing.
    powers = -np.frexp(np.abs(differences).max(axis=0))[1]
    differences = np.ldexp(differences, powers)
    floors = np.ldexp(ROUNDING * np.abs(a).reshape(n, -1).sum(axis=0) / n, powers)
    if variance == "cosine" or (by_default and horizon > 1):
        tests = _cosine_tests(differences, floors, horizon, alternative)
        if reason := too_short(n, horizon):
            tests = [
                replace(test, pvalue=np.nan, notes=(reason,)) if test.statistic else test
                for test in tests
            ]
    else:
        corrected = correction is not None and check_flag(correction, "correction")
        tests = _newey_west_tests(differences, floors, horizon, alternative, lags, corrected)
        if by_default:
            tests = _flag_autocorrelated(tests, differences)
    return tests[0] if a.ndim == 1 else tests


def _cosine_tests(
    differences: Floats, floors: Floats, horizon: int, alternative: str
) -> list[HypothesisTest]:
    means = differences.mean(axis=0)
    variances, counts = long_run.cosine_variance(differences - means, horizon)
    tests, usual = [], long_run.cosine_count(np.zeros(len(differences)), horizon)
    for j, count in enumerate(counts.tolist()):
        error = float(np.sqrt(variances[j] / len(differences)))
        notes = [f"Horizon {horizon}; cosine variance with {count} degrees of freedom."]
        if count <= FEW_COSINES and count < usual and error > floors[j]:
            notes.append(
                "The loss differences drift slowly for so few dates: the test has little power, "
                "and a small p-value can overstate the evidence."
            )
        tests.append(_outcome(float(means[j]), error, floors[j], count, alternative, tuple(notes)))
    return tests


def _newey_west_tests(
    differences: Floats, floors: Floats, horizon: int, alternative: str, lags: int, corrected: bool
) -> list[HypothesisTest]:
    n = len(differences)
    means = differences.sum(axis=0) / n
    errors = np.sqrt(long_run.bartlett_variance(differences - means, lags) / n)
    notes: tuple[str, ...] = (f"Horizon {horizon}; Newey-West variance with {lags} lags.",)
    factor, df = 1.0, None
    if corrected:
        factor, df = ((n - horizon) * (n - horizon + 1)) ** 0.5 / n, n - 1
        notes += ("Harvey-Leybourne-Newbold correction.",)
    return [
        _outcome(factor * mean, error, floor, df, alternative, notes)
        for mean, error, floor in zip(means.tolist(), errors.tolist(), floors.tolist(), strict=True)
    ]


def _flag_autocorrelated(tests: list[HypothesisTest], differences: Floats) -> list[HypothesisTest]:
    found = long_run.is_autocorrelated(differences - differences.mean(axis=0))
    found &= np.array([0 < abs(test.statistic) < np.inf for test in tests], dtype=bool)
    advice = "so the p-value does not hold its level. Use variance='cosine'."
    if found.any():
        where = f" in {found.sum()} of {found.size} columns" if found.size > 1 else ""
        message = f"The loss differences are autocorrelated{where}, {advice}"
        warnings.warn(message, McqWarning, stacklevel=3)
    note = f"The loss differences are autocorrelated, {advice}"
    return [
        replace(test, notes=(*test.notes, note)) if flagged else test
        for test, flagged in zip(tests, found, strict=True)
    ]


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
