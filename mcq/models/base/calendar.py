"""The one calendar that time series share. A lag is the row before, so its order matters."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mcq.data.frequency import MONTHS, first_gap, frequency_of
from mcq.errors import InputError
from mcq.models.base.checks import check_paired, check_same_rows


def shared_calendar(**series: Any) -> pd.Index:
    """The index of those ``series`` that have one, or row numbers. None stands for no series."""
    given = {name: values for name, values in series.items() if values is not None}
    if flat := [name for name, values in given.items() if not hasattr(values, "__len__")]:
        raise InputError(f"{flat[0]} must have a row per period.")
    if given:
        check_same_rows(**given)
    indexes = {name: values.index for name, values in given.items() if hasattr(values, "iloc")}
    if not indexes:
        return pd.RangeIndex(max(map(len, given.values()), default=0))
    (first, calendar), *others = indexes.items()
    for name, index in others:
        if not index.equals(calendar):
            check_paired(**{first: given[first], name: given[name]})
            raise InputError(f"{first} and {name} must share one calendar; their indexes differ.")
    dated = isinstance(calendar, pd.DatetimeIndex | pd.PeriodIndex)
    if dated and not (calendar.is_monotonic_increasing and calendar.is_unique):
        raise InputError("The dates must rise from row to row, with none repeated.")
    if isinstance(calendar, pd.PeriodIndex):
        for gap in np.flatnonzero(calendar[1:] != calendar[:-1] + 1):
            raise InputError(f"{first} skips from {calendar[gap]} to {calendar[gap + 1]}.")
    elif dated:
        _refuse_gaps(calendar.tz_localize(None), first)
    return calendar


def _refuse_gaps(dates: pd.DatetimeIndex, name: str) -> None:
    """Refuse a skipped month, quarter or year. Daily, weekly and irregular dates pass."""
    frequency, steps = frequency_of(dates), np.diff(dates.to_numpy())
    # Even steps, as of five weeks, can jump a calendar month and still leave out nothing.
    if frequency not in MONTHS or steps.max() < 1.5 * steps.min():
        return
    if gap := first_gap(dates, frequency):
        raise InputError(f"{name} skips a period: {gap}.")


def position_of(calendar: pd.Index, start: Any) -> int:
    """The row of ``start``, which is a row number or a date."""
    if isinstance(start, Integral):
        # On an index of years, a year is a date and not a row number.
        is_label = int(start) >= len(calendar) and start in calendar
        return int(calendar.get_loc(start) if is_label else start)
    try:
        return int(calendar.slice_locs(start)[0])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"start={start!r} is neither a row number nor a date here.") from None
