"""Checks of what users pass in, with errors that name the cause."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from numbers import Integral, Real
from typing import Any

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError


class NotNumbersError(InputError, TypeError):
    """Objects in place of numbers; scikit-learn's tools expect a TypeError."""


def as_floats(values: Any, name: str, allow_missing: bool = False) -> Floats:
    """A C-ordered float array with no infinity, and no NaN unless allowed."""
    array = values if type(values) is np.ndarray and values.dtype == float else _cast(values, name)
    if not np.isfinite(array).all():
        bad = np.isinf(array) if allow_missing else ~np.isfinite(array)
        if bad.any():
            raise InputError(_describe_bad(values, array, bad, name))
    return np.asarray(array, order="C")


def as_matrix(values: Any, name: str = "X", allow_missing: bool = False) -> Floats:
    """``as_floats`` with rows and columns; one series becomes one column."""
    array = as_floats(values, name, allow_missing)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim == 2 and len(array) and not array.size:
        raise InputError(
            f"{name} must have rows and columns, but it has 0 feature(s) (shape={array.shape}) "
            "while a minimum of 1 is required."
        )
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} must have rows and columns, but its shape is {array.shape}.")
    return array


def as_vector(values: Any, name: str = "y", allow_missing: bool = False) -> Floats:
    """``as_floats`` for one series."""
    if values is None:
        raise InputError(f"{name} is required, but it is None: {name} should be a 1d array.")
    array = as_floats(values, name, allow_missing)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be one series, but its shape is {array.shape}.")
    return array


def writable(array: Floats) -> Floats:
    """Numba compiles a kernel again for a read-only or strided array; give it neither."""
    return array if array.flags.writeable and array.flags.c_contiguous else array.copy()


def check_same_rows(**inputs: Any) -> None:
    (first, reference), *others = inputs.items()
    for name, values in others:
        if len(values) != len(reference):
            raise InputError(f"{first} has {len(reference)} rows but {name} has {len(values)}.")


def check_paired(**inputs: Any) -> None:
    """Inputs, as the user gave them, whose rows will be paired by position. None is skipped.

    Labels may differ, as those of a shifted target do, but those in common must come in one order.
    """
    given = {name: values for name, values in inputs.items() if values is not None}
    check_same_rows(**{k: v if hasattr(v, "__len__") else np.asarray(v) for k, v in given.items()})
    indexes = [(name, values.index) for name, values in given.items() if hasattr(values, "iloc")]
    for (first, left), (second, right) in combinations(indexes, 2):
        if clash := _first_clash(left, right):
            raise InputError(
                f"{first} and {second} have the same labels in different orders: {first} has "
                f"{clash[0]} where {second} has {clash[1]}. Rows are paired by position, so put "
                "them in one order, as with sort_index()."
            )


def _first_clash(left: Any, right: Any) -> tuple[str, str] | None:
    """The first labels at which two indexes order the labels that they share differently."""
    if left.equals(right):
        return None
    if left.dtype != right.dtype:
        left, right = _as_dates(left), _as_dates(right)
    if left.nlevels != right.nlevels:
        return None
    left, right = left.to_flat_index(), right.to_flat_index()
    if left.is_unique and right.is_unique:
        left, right = left[left.isin(right)], right[right.isin(left)]
    elif Counter(left) != Counter(right):
        return None
    for a, b in zip(left, right, strict=True) if not left.equals(right) else ():
        if a != b and (a == a or b == b):
            return str(a).removesuffix(" 00:00:00"), str(b).removesuffix(" 00:00:00")
    return None


def _as_dates(index: Any) -> Any:
    """Periods and zoned times as plain dates, so that they can meet those of another kind."""
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    return index.tz_localize(None) if hasattr(index, "tz_localize") else index


def check_quantiles(quantiles: Any) -> Floats:
    try:
        levels = np.array(quantiles, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"quantile must be a number, not {quantiles!r}.") from None
    if levels.ndim > 1 or levels.size == 0:
        raise InputError("quantile must be one number or a flat, non-empty list of numbers.")
    for level in levels.ravel().tolist():
        if not 0.0 < level < 1.0:
            hint = f" For {level:g}%, write {level / 100:g}." if 1.0 < level < 100.0 else ""
            raise InputError(f"quantile must lie strictly between 0 and 1, not {level:g}.{hint}")
    return levels


def check_quantile(quantile: Any) -> float:
    if type(quantile) is float and 0.0 < quantile < 1.0:
        return quantile
    level = check_quantiles(quantile)
    if level.ndim:
        raise InputError(f"quantile must be a single number here, not {quantile!r}.")
    return float(level)


def check_count(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_number(value: Any, name: str, positive: bool = False) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < np.inf and (value or not positive)):
        raise InputError(f"{name} must be {'' if positive else 'zero or '}positive, not {value!r}.")
    return float(value)


def check_level(level: Any, name: str = "level") -> float:
    if not (isinstance(level, Real) and 0.0 < float(level) < 1.0):
        raise InputError(f"{name} must lie strictly between 0 and 1, not {level!r}.")
    return float(level)


def check_flag(value: Any, name: str) -> bool:
    check_choice(value, name, (False, True))
    return bool(value)


def as_generator(random_state: Any) -> np.random.Generator:
    """From a seed, a Generator, or None for fresh entropy."""
    if random_state is not None and not isinstance(random_state, np.random.Generator):
        check_count(random_state, "random_state", least=0)
    return np.random.default_rng(random_state)


def check_choice(value: Any, name: str, choices: Sequence[Any]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def column_names(values: Any, count: int) -> list[str]:
    """Labels for messages: a DataFrame's own, or positions."""
    labels = getattr(values, "columns", None)
    return [f"column {j}" for j in range(count)] if labels is None else [f"'{c}'" for c in labels]


def listed(names: Sequence[Any], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def _cast(values: Any, name: str) -> Floats:
    if hasattr(values, "toarray"):
        raise InputError(f"{name} is sparse; pass a dense array.")
    try:
        if hasattr(values, "__array__") and not hasattr(values, "iloc"):
            values = np.asarray(values)
        if np.iscomplexobj(values):
            raise ValueError("Complex data not supported")
        if hasattr(values, "iloc"):
            dtypes = values.dtypes.items() if values.ndim == 2 else [(values.name, values.dtype)]
            if dated := [label for label, dtype in dtypes if dtype.kind in "mM"]:
                raise ValueError(f"column '{dated[0]}' holds dates; make it the index")
            return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        kind = NotNumbersError if isinstance(error, TypeError) else InputError
        raise kind(f"{name} must hold real numbers only: {error}.") from None


def _describe_bad(values: Any, array: Floats, bad: Floats, name: str) -> str:
    kind = "infinity" if np.isinf(array[bad]).any() else "NaN"
    if array.ndim not in (1, 2):
        return f"{name} contains {kind}."
    table = bad.reshape(len(bad), -1)
    labels, columns = column_names(values, table.shape[1]), np.flatnonzero(table.any(axis=0))
    places = []
    for j in columns[:5]:
        rows = np.flatnonzero(table[:, j])
        where = [row_label(values, row) for row in (rows[0], rows[-1])]
        span = where[0] if rows.size == 1 else f"{rows.size} rows, {where[0]} to {where[1]}"
        places.append(f"{labels[j]} at {span}" if array.ndim == 2 else span)
    more = f"; and {columns.size - 5} more series" if columns.size > 5 else ""
    return f"{name} contains {kind}: {'; '.join(places)}{more}. Drop or fill these values."


def row_label(values: Any, row: int) -> str:
    if hasattr(values, "iloc") and values.index.dtype.kind not in "iu":
        return str(values.index[row]).removesuffix(" 00:00:00")
    return f"row {row}"
