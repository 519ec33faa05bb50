"""Criteria that choose the number of mean factors from the eigenvalues of a panel."""

import warnings
from typing import Any

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.errors import CeilingWarning, InputError
from mcq.models.base.checks import check_count

MEAN_CRITERIA = ("PCp1", "PCp2", "PCp3", "ICp1", "ICp2", "ICp3", "ER")
QUANTILE_CRITERIA = ("rank", "IC")
# An eigenvalue this small beside the first is zero.
NULL_EIGENVALUE = 1e-12


def count_or_criterion(n_factors: Any, criteria: tuple[str, ...] = MEAN_CRITERIA) -> int | str:
    """A checked number of factors, or the name of a criterion in any letter case."""
    if not isinstance(n_factors, str):
        return check_count(n_factors, "n_factors")
    for criterion in criteria:
        if criterion.lower() == n_factors.lower():
            return criterion
    raise InputError(
        f"n_factors must be a whole number or one of {', '.join(criteria)}, not {n_factors!r}."
    )


def ceiling(max_factors: Any, n_rows: int, n_series: int) -> int:
    """The most factors to search: a criterion needs some of the panel to be left unexplained."""
    most = min(check_count(max_factors, "max_factors"), n_rows - 2, n_series - 1)
    if most < 1:
        raise InputError(
            f"Counting factors needs 3 rows and 2 varying series, not {n_rows} and {n_series}."
        )
    return most


def mean_counts(criterion: str, values: Floats, total: Any, n_rows: Any, n_series: Any) -> Ints:
    """The count, from 1 up, for each panel's leading ``values`` (panels, most + 1) of Z'Z.

    ``total`` is the sum of squares of Z. With V(k) the mean square left by k components, Bai and
    Ng's (2002) PCp minimises ``V(k) + k V(most) g(N, T)`` and their ICp ``log V(k) + k g(N, T)``.
    Ahn and Horenstein's (2013) ER maximises the ratio of successive eigenvalues.
    """
    floor = NULL_EIGENVALUE * values[:, :1] + np.finfo(float).tiny
    if criterion == "ER":
        return (values[:, :-1] / np.maximum(values[:, 1:], floor)).argmax(axis=1) + 1
    left = np.maximum(np.reshape(total, (-1, 1)) - values[:, :-1].cumsum(axis=1), floor)
    price = np.reshape(penalty(criterion[-1], n_rows, n_series), (-1, 1))
    price = price * np.arange(1, values.shape[1])
    scores = left + price * left[:, -1:] if criterion.startswith("PC") else np.log(left) + price
    return scores.argmin(axis=1) + 1


def penalty(variant: str, n_rows: Any, n_series: Any) -> Any:
    """Bai and Ng's g(N, T)."""
    rate, smaller = 1 / n_rows + 1 / n_series, np.minimum(n_rows, n_series)
    if variant == "3":
        return np.log(smaller) / smaller
    return rate * np.log(1 / rate if variant == "1" else smaller)


def warn_at_ceiling(criterion: str, counts: Any, most: int, what: str = "factors") -> None:
    if capped := np.count_nonzero(np.equal(counts, most)):
        where = f" in {capped} windows" if np.size(counts) > 1 else ""
        message = (
            f"{criterion} chose {most} {what}, the most that it searched{where}: "
            f"raise max_{what}, or the sample is too small for this criterion."
        )
        warnings.warn(message, CeilingWarning, stacklevel=4)
