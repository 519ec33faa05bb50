"""The user's data as one table, in which no value stands before the time that it describes."""

import warnings
from collections.abc import Sequence

import pandas as pd

from mcq.data.frequency import extended, first_gap, frequency_of, is_coarser, series_frequencies
from mcq.data.joining import Panel, join_panels
from mcq.errors import InputError, McqWarning
from mcq.forecasting.words import PERIODS
from mcq.messages import listing


def one_table(
    data: Panel | Sequence[Panel], target: str, how: str, notes: list[str]
) -> pd.DataFrame:
    """The target comes first, and the index holds dates or whole numbers."""
    given = data if isinstance(data, list | tuple) else [data]
    frames = [_dated(each) for each in given]
    frame = join_panels(frames, how=how, target=target, keep_months=True)
    frame = frame[[target, *(name for name in frame if name != target)]]
    frame.attrs = {}
    if isinstance(frame.index, pd.DatetimeIndex) and (frequency := frequency_of(frame.index)):
        if gap := first_gap(frame.index, frequency):
            warnings.warn(f"{gap}, and the rows are taken as consecutive", McqWarning, stacklevel=3)
        return _at_period_ends(frame, frequency, notes)
    return frame


def _dated(frame: object) -> Panel:
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(
            f"data must be a DataFrame or a list of them, not {type(frame).__name__}; "
            "mcq.read_panel and mcq.read_fred read files"
        )
    if isinstance(frame.index, pd.PeriodIndex):
        return frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame.tz_localize(None)
    if frame.index.dtype.kind not in "iu":
        raise InputError("data must be indexed by dates or row numbers; see pandas.to_datetime")
    return frame


def _at_period_ends(frame: pd.DataFrame, frequency: str, notes: list[str]) -> pd.DataFrame:
    """Move coarser predictors to their periods' last rows: July does not know the third quarter."""
    frame, moved = frame.copy(), []
    for name, own in series_frequencies(frame.iloc[:, 1:]).items():
        if own not in PERIODS or not is_coarser(own, frequency):
            continue
        periods = extended(frame.index, 1).to_period(PERIODS[own])
        values = frame[name].groupby(periods[:-1]).ffill().where(periods[:-1] != periods[1:])
        if not values.equals(frame[name]):
            frame[name] = values
            moved.append(name)
    if moved:
        notes.append(f"Each value of {listing(moved)} counts as known only when its period ends.")
    return frame
