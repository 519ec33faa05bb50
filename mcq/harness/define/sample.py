"""One draw from a data-generating process."""

import copy
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from mcq.arrays import Matrix
from mcq.errors import InputError


class Sample:
    """What a DGP returns: a panel, a target, and any truth that metrics need.

    Row t of ``X`` (T, N) predicts row t of ``y`` (T,) or (T, K); either may be absent. Other
    keywords (``factors=``, ``quantile=``) become attributes. ``allow_missing`` admits NaN, for
    real data. Arrays are copied and made read-only, since every method sees the same sample.
    """

    X: Any  # an array or a DataFrame, as the DGP gave it
    y: Any

    def __init__(
        self,
        X: Matrix | None = None,
        y: Matrix | None = None,
        *,
        allow_missing: bool = False,
        **truth: object,
    ) -> None:
        X = _checked("X", X, (2,), allow_missing)
        y = _checked("y", y, (1, 2), allow_missing)
        if X is not None and y is not None and len(X) != len(y):
            raise InputError(f"the sample's X has {len(X)} rows but its y has {len(y)}")
        vars(self).update({name: read_only(value) for name, value in truth.items()}, X=X, y=y)

    def __getattr__(self, name: str) -> Any:
        held = ", ".join(key for key, value in vars(self).items() if value is not None)
        raise AttributeError(
            f"the sample has no {name!r} (it has: {held}); "
            f"the DGP can supply it as mcq.Sample(..., {name}=...)"
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a sample cannot be changed: every method sees the same one")

    def __repr__(self) -> str:
        parts = (
            f"{name}={getattr(value, 'shape', None) or value!r}"
            for name, value in vars(self).items()
            if value is not None
        )
        return f"Sample({', '.join(parts)})"


def read_only(value: Any) -> Any:
    """A read-only copy of an array; anything else as it is."""
    if isinstance(value, np.ndarray):
        value = np.array(value, order="C")
        value.flags.writeable = False
    return value


def copied(sample: Sample) -> Sample:
    """A sample that shares nothing with this one, or with the DGP, that a method could change."""
    twin = object.__new__(type(sample))
    for name, value in vars(sample).items():
        if isinstance(value, np.ndarray) or value is None:
            value = read_only(value)
        elif name in ("X", "y"):
            value = _checked(name, value, (1, 2), allow_missing=True)
        elif not callable(value) and type(value) not in (float, int, str, object):
            with suppress(Exception):
                value = copy.deepcopy(value)
        vars(twin)[name] = value
    return twin


def share_panel(sample: Sample, earlier: list[Sample]) -> None:
    """Give ``sample`` an earlier sample's ``X`` if they are equal, so that memos recognise it."""
    for other in earlier:
        if type(other.X) is not type(sample.X) or sample.X is None:
            continue
        labelled = hasattr(sample.X, "equals")
        if sample.X.equals(other.X) if labelled else np.array_equal(sample.X, other.X):
            vars(sample)["X"] = other.X
            return


def _checked(name: str, given: Any, dimensions: tuple[int, ...], allow_missing: bool) -> Any:
    if given is None:
        return None
    try:
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the sample's {name} must be an array of numbers: {error}") from None
    if array.ndim not in dimensions or len(array) == 0:
        wanted = "(T, N)" if name == "X" else "(T,) or (T, K)"
        raise InputError(f"the sample's {name} has shape {array.shape}; it must be {wanted}")
    if not np.isfinite(array).all():
        if np.isinf(array).any():
            raise InputError(f"the sample's {name} has infinite values")
        if not allow_missing:
            raise InputError(f"the sample's {name} has NaN; pass allow_missing=True if it should")
    array.flags.writeable = False
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(given, pandas.DataFrame):
        return pandas.DataFrame(array, given.index, given.columns, copy=False)
    if pandas and isinstance(given, pandas.Series):
        return pandas.Series(array, given.index, name=given.name, copy=False)
    return array
