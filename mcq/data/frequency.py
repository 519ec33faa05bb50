"""Calendars: telling a frequency, finding gaps, and converting to a lower frequency."""

import warnings
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from mcq.errors import InputError, McqWarning

Data = TypeVar("Data", pd.DataFrame, pd.Series)
Dates: TypeAlias = pd.DatetimeIndex | np.ndarray

MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
FINE_TO_COARSE = ("daily", "weekly", *MONTHS)
_ALIASES = {"m": "monthly", "q": "quarterly", "a": "annual", "y": "annual", "yearly": "annual"}
_LONGEST_CLOSURE = 14  # days; daily data may skip weekends and holidays


def _instants(dates: Dates) -> np.ndarray:
    return dates if isinstance(dates, np.ndarray) else dates.to_numpy()


def _days(dates: Dates) -> np.ndarray:
    return _instants(dates).astype("datetime64[D]").astype(np.int64)


def _periods(dates: Dates, frequency: str) -> np.ndarray:
    return _instants(dates).astype("datetime64[M]").astype(np.int64) // MONTHS[frequency]


def _starts(periods: np.ndarray, frequency: str) -> pd.DatetimeIndex:
    months = (periods * MONTHS[frequency]).astype("datetime64[M]")
    return pd.DatetimeIndex(months.astype("datetime64[us]"), name="date")


def typical_frequency(dates: Dates) -> str | None:
    """The frequency that the median step between ascending dates suggests."""
    if len(dates) < 2:
        return None
    step = np.sort(np.diff(_days(dates)))[(len(dates) - 2) // 2]
    if step == 1:
        return "daily"
    if 6 <= step <= 8:
        return "weekly"
    return next((name for name, months in MONTHS.items() if abs(step - 30.4 * months) < 5), None)


def frequency_of(dates: Dates) -> str | None:
    """The frequency of ascending dates: their typical one, if no period has two."""
    frequency = typical_frequency(dates)
    return None if frequency in MONTHS and not steps(dates, frequency).all() else frequency


def steps(dates: Dates, frequency: str) -> np.ndarray:
    """From each date to the next: 0 within one period, 1 as the calendar goes, more over a gap."""
    if frequency in MONTHS:
        return np.diff(_periods(dates, frequency))
    days = np.diff(_days(dates))
    shortest, longest = (6, 10) if frequency == "weekly" else (1, _LONGEST_CLOSURE)
    return (days >= shortest).astype(int) + (days > longest)


def period_starts(dates: np.ndarray, frequency: str) -> np.ndarray:
    if frequency not in MONTHS:
        return dates
    return _starts(_periods(dates, frequency), frequency).to_numpy().astype(dates.dtype)


def series_frequencies(frame: pd.DataFrame) -> dict[str, str | None]:
    """Each column's own frequency: one filled every third month is quarterly."""
    dates = frame.index
    calendar = frequency_of(dates) if isinstance(dates, pd.DatetimeIndex) else None
    found: dict[str, str | None] = dict.fromkeys(frame.columns, calendar)
    if isinstance(dates, pd.DatetimeIndex):
        for name, seen in zip(frame.columns, frame.notna().to_numpy().T, strict=True):
            rows = np.flatnonzero(seen)
            if not 1 < len(rows) < len(dates):
                continue
            # Two stray values in a long sheet make no calendar.
            convincing = len(rows) > 2 or len(dates) <= 3 * (rows[1] - rows[0])
            own = frequency_of(dates[rows]) if convincing else None
            if own and (calendar is None or is_coarser(own, calendar)):
                found[name] = own
    return found


def is_coarser(frequency: str, other: str) -> bool:
    return FINE_TO_COARSE.index(frequency) > FINE_TO_COARSE.index(other)


def frequency_named(name: str, choices: tuple[str, ...] = FINE_TO_COARSE) -> str:
    frequency = _ALIASES.get(str(name).lower(), str(name).lower())
    if frequency not in choices:
        raise InputError(f"frequency must be one of {list(choices)}, not {name!r}")
    return frequency


def first_gap(dates: pd.DatetimeIndex, frequency: str) -> str | None:
    wide = steps(dates, frequency) > 1
    if not wide.any():
        return None
    before, after = dates[wide.argmax()], dates[wide.argmax() + 1]
    return f"the {frequency} dates have a gap between {before:%Y-%m-%d} and {after:%Y-%m-%d}"


def on_calendar(frame: pd.DataFrame, frequency: str, fill: bool) -> pd.DataFrame:
    """Date months, quarters and years by their first day; with ``fill``, add absent rows."""
    if frequency in MONTHS:
        periods = _periods(frame.index, frequency)
        frame = frame.set_axis(_starts(periods, frequency))
        calendar = _starts(np.arange(periods[0], periods[-1] + 1), frequency)
        return frame.reindex(calendar) if fill else frame
    if not fill:
        return frame
    step, longest, margin = (7, 10, 3) if frequency == "weekly" else (1, _LONGEST_CLOSURE, 0)
    absent = [
        before + pd.Timedelta(days=offset)
        for before, length in zip(frame.index, np.diff(_days(frame.index)), strict=False)
        if length > longest
        for offset in range(step, length - margin, step)
    ]
    return frame.reindex(pd.DatetimeIndex(sorted([*frame.index, *absent]), name="date"))


def extended(dates: pd.Index, periods: int) -> pd.Index:
    """The calendar with ``periods`` more dates."""
    step: int | pd.DateOffset | pd.Timedelta = 1
    if isinstance(dates, pd.DatetimeIndex):
        frequency = frequency_of(dates)
        if frequency in MONTHS:
            step = pd.DateOffset(months=MONTHS[frequency])
        elif frequency == "daily" and dates.day_of_week.max() < 5:
            step = pd.offsets.BDay()
        else:
            step = (dates[1:] - dates[:-1]).median().round("D")
    future = [dates[-1] + step * k for k in range(1, periods + 1)]
    return pd.Index([*dates, *future], name="date")


def dated_frame(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """``data`` as a float DataFrame whose index ascends."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise InputError(f"expected a DataFrame or a Series, not {type(data).__name__}")
    if not (data.index.is_monotonic_increasing and data.index.is_unique):
        raise InputError("the dates must ascend, without duplicates")
    try:
        frame = (data.to_frame() if isinstance(data, pd.Series) else data).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the data must be numbers: {error}") from None
    for row, column in np.argwhere(np.isinf(frame.to_numpy()))[:1]:
        raise InputError(f"{frame.columns[column]} is infinite at {label(frame.index[row])}")
    return frame


def label(date: object) -> str:
    return f"{date:%Y-%m-%d}" if isinstance(date, pd.Timestamp) else str(date)


def to_frequency(data: Data, frequency: str, how: str = "mean", *, partial: bool = False) -> Data:
    """Convert to "monthly", "quarterly", "semiannual" or "annual", by "mean", "sum" or "last".

    Each period is dated by its first day. A series that lacks part of a period is missing
    there, and periods at either end that the dates only partly cover are left out.
    ``partial=True`` uses whatever observations a period has. Each series is taken at its own
    frequency, so a quarterly one in a monthly sheet keeps its values.
    """
    target = frequency_named(frequency, tuple(MONTHS))
    if how not in ("mean", "sum", "last"):
        raise InputError(f"how must be 'mean', 'sum' or 'last', not {how!r}")
    frame = dated_frame(data)
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError("converting a frequency needs a DatetimeIndex")
    frame = frame.tz_localize(None)
    source = frequency_of(frame.index)
    if source is None:
        raise InputError("cannot tell the data's frequency: the dates are too few or irregular")
    if MONTHS.get(source, 0) > MONTHS[target]:
        raise InputError(f"{source} data cannot be made {target} without inventing values")
    frame.attrs = {}
    result = _aggregated(frame, source, target, how, partial)
    for name, own in series_frequencies(frame).items():
        if own is None or own == source:
            continue
        if not is_coarser(own, target):
            alone = _aggregated(frame[[name]].dropna(), own, target, how, partial)
            result = result.reindex(result.index.union(alone.index))
            result[name] = alone[name]
        elif result[name].isna().all():
            warnings.warn(f"{name} is {own}, so it has no {target} values", McqWarning, 2)
    if not len(result):
        raise InputError(f"the data cover no whole {target} period; pass partial=True to use it")
    result.index = _starts(result.index.to_numpy(), target)
    result.attrs = {**data.attrs, "frequency": target}
    return result.iloc[:, 0].rename(data.name) if isinstance(data, pd.Series) else result


def _aggregated(
    frame: pd.DataFrame, source: str, target: str, how: str, partial: bool
) -> pd.DataFrame:
    """A row for each ``target`` period, indexed by its number."""
    frame = on_calendar(frame, source, fill=True)
    periods = _periods(frame.index, target)
    groups = frame.groupby(periods)
    counts = groups.count()
    complete = counts > 0
    if source == "daily" and not partial:  # blanks are holidays, unless they last
        days = pd.Series(_days(frame.index), frame.index)
        seen = frame.notna().mul(days, axis=0).where(frame.notna()).groupby(periods)
        first, after = (_days(_starts(counts.index.to_numpy() + k, target)) for k in (0, 1))
        complete &= seen.min().le(first + 4, axis=0) & seen.max().ge(after - 5, axis=0)
        complete &= seen.diff().fillna(0).groupby(periods).max() <= _LONGEST_CLOSURE
    elif not partial:
        complete = counts.eq(groups.size(), axis=0)
    result = groups.agg(how).where(complete)
    return result if partial else result.drop(_uncovered_ends(frame.index, source, target))


def _uncovered_ends(dates: pd.DatetimeIndex, source: str, target: str) -> list[int]:
    """An end period is uncovered if the next date outwards would still fall within it."""
    if source in MONTHS:
        back = forward = pd.DateOffset(months=MONTHS[source])
    elif source == "weekly":
        back = forward = pd.DateOffset(days=7)
    else:
        back, forward = pd.offsets.BDay(2), pd.offsets.BDay(1)  # 1 January is a holiday
    inside = _periods(dates[[0, -1]], target)
    outside = _periods(pd.DatetimeIndex([dates[0] - back, dates[-1] + forward]), target)
    return sorted(set(inside[inside == outside]))
