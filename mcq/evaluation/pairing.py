"""Pairing forecasts with outcomes by date, and with quantile levels by label."""

from numbers import Real
from typing import Any

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.models.base.checks import as_floats, check_quantiles, listed

# Levels closer than this are one level, so that 0.05 + 0.05 + 0.05 is 0.15.
SAME_LEVEL = 1e-9


def check_same_index(**inputs: Any) -> None:
    """Refuse pandas inputs whose labels say that they should not be paired by position."""
    labelled = [(name, values) for name, values in inputs.items() if hasattr(values, "iloc")]
    for name, values in labelled[1:]:
        first, reference = labelled[0]
        if not values.index.equals(reference.index):
            raise InputError(
                f"{first} and {name} have different indexes ({len(reference)} and {len(values)} "
                "rows). Align them by date, or pass arrays to pair them by position."
            )
        if values.ndim == reference.ndim == 2:
            ours, theirs = list(values.columns), list(reference.columns)
            if ours != theirs and set(ours) == set(theirs):
                raise InputError(f"{first} and {name} have their columns in different orders.")


def quantile_table(values: Any, levels: Any, name: str) -> tuple[Floats, Floats]:
    """The levels (k,) and their values, (k,) or (dates, k).

    Where pandas labels are themselves levels, the values are picked by label.
    """
    table, labels = as_floats(values, name), level_labels(values)
    if table.ndim not in (1, 2) or table.size == 0:
        raise InputError(f"{name} must be one row or a table of quantiles, not {table.shape}.")
    if levels is None and labels is None:
        raise InputError(f"Give the quantile levels, or label the columns of {name} with them.")
    wanted = check_quantiles(labels if levels is None else levels).ravel()
    if (np.diff(np.sort(wanted)) < SAME_LEVEL).any():
        raise InputError(f"The quantile levels must differ, but are {listed(wanted.tolist())}.")
    if labels is not None:
        gaps = np.abs(wanted[:, None] - labels)
        if absent := [f"{level:g}" for level in wanted[gaps.min(axis=1) >= SAME_LEVEL]]:
            raise InputError(f"{name} has no quantile at {listed(absent)}.")
        return wanted, table[..., gaps.argmin(axis=1)]
    if table.shape[-1] != wanted.size:
        raise InputError(f"{name} has {table.shape[-1]} quantiles a row for {wanted.size} levels.")
    return wanted, table


def level_labels(values: Any) -> Floats | None:
    """The labels of a pandas object's last axis, if all are quantile levels."""
    if not hasattr(values, "iloc"):
        return None
    labels = values.axes[-1]
    are_levels = all(isinstance(label, Real) and 0 < float(label) < 1 for label in labels)
    return np.array(labels, dtype=float) if are_levels else None
