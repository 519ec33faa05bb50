"""The policy for missing values."""

import warnings
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from mcq.data.frequency import dated_frame, label
from mcq.errors import DroppedSeriesWarning, InputError, McqWarning

Bound: TypeAlias = str | date | np.datetime64 | pd.Period | int | None  # an int for numbered rows


def balance(
    data: pd.DataFrame,
    start: Bound = None,
    end: Bound = None,
    *,
    drop: str = "series",
    carry: int = 0,
) -> pd.DataFrame:
    """A panel with no missing value from ``start`` to ``end``. Nothing after ``end`` is used.

    First each value is carried forward over at most ``carry`` missing rows, and empty series go.
    ``drop="series"`` then trims the dates at either end, unless given, where half or more of
    the series are missing, and drops each series that is still incomplete. ``drop="dates"``
    keeps the series and trims to the span they share. ``drop="none"`` raises instead.

    A warning sums up the changes, and ``attrs["balance"]`` lists them all.
    """
    if drop not in ("series", "dates", "none"):
        raise InputError(f"drop must be 'series', 'dates' or 'none', not {drop!r}")
    if not isinstance(carry, int | np.integer) or carry < 0:
        raise InputError(f"carry must be a whole number of rows, 0 or more, not {carry!r}")
    known = dated_frame(data)
    known.attrs = {}
    try:
        known = known.loc[:end]
        window = (known.ffill(limit=carry) if carry else known).loc[start:]
    except (TypeError, ValueError, KeyError):
        raise InputError(f"start={start!r} and end={end!r} must be dates of the data") from None
    frame = window if drop == "none" else window.dropna(axis=1, how="all")
    if frame.empty:
        raise InputError(f"there are no values between start={start!r} and end={end!r}")
    dropped = {name: "empty" for name in window if name not in frame}
    if drop != "none":
        share = frame.notna().mean(axis=1).to_numpy()
        usable = np.flatnonzero(share == 1 if drop == "dates" else share > 0.5)
        if len(usable):
            first = usable[0] if start is None or drop == "dates" else 0
            last = usable[-1] + 1 if end is None or drop == "dates" else None
            frame = frame.iloc[first:last]
    holes = {name: _spans(gone) for name, gone in frame.isna().items() if gone.any()}
    if holes and (drop != "series" or len(holes) == frame.shape[1]):
        raise InputError(f"missing values: {_listed(holes)}. Change start, end, carry or drop")
    frame = frame.drop(columns=list(holes))
    dropped |= holes
    filled = known.loc[frame.index, frame.columns].isna()
    carried = {name: _spans(gone) for name, gone in filled.items() if gone.any()}
    trimmed = _spans(pd.Series(~window.index.isin(frame.index), window.index))
    changes = [f"dropped {len(dropped)} series: {_listed(dropped)}"] if dropped else []
    changes += [f"dropped the dates {trimmed}"] if trimmed else []
    changes += [f"carried values forward in {_listed(carried)}"] if carried else []
    if changes:
        warnings.warn(". ".join(changes), DroppedSeriesWarning if dropped else McqWarning, 2)
    report = {"dropped_series": dropped, "dropped_dates": trimmed, "carried": carried}
    frame.attrs = {**data.attrs, "balance": report}
    return frame


def _spans(marked: pd.Series) -> str:
    edges = np.flatnonzero(np.diff(np.r_[0, marked.to_numpy(), 0])).reshape(-1, 2)
    return ", ".join(
        label(marked.index[first])
        + (f" to {label(marked.index[stop - 1])}" * int(stop > first + 1))
        for first, stop in edges
    )


def _listed(spans: dict[str, str]) -> str:
    shown = "; ".join(f"{name} ({dates})" for name, dates in list(spans.items())[:8])
    return shown + (f"; and {len(spans) - 8} more" if len(spans) > 8 else "")
