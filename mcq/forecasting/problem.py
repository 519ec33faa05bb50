"""From a user's table to what is known at each origin, and the outcomes to forecast."""

import re
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.data.defaults import FEW_SERIES
from mcq.data.frequency import extended
from mcq.data.missing import balance
from mcq.errors import InputError
from mcq.evaluation.origins import Origins
from mcq.forecasting.ragged import realigned
from mcq.forecasting.words import count, date_labels

LEAST_PAIRS = 10


@dataclass(frozen=True)
class Settings:
    """The arguments of ``forecast`` that shape the data."""

    average: bool
    start: object
    window: int | None
    lags: int
    drop: str | None
    carry: int
    how: str


@dataclass(frozen=True)
class Problem:
    """Row t of ``known`` is all that is known at origin t: ``lags`` own lags, then predictors.

    The target is published ``delay`` rows after the predictors. ``outcome`` is what is forecast,
    by its last date. ``subperiods`` has the predictors' ``ratio`` months side by side.
    """

    known: pd.DataFrame
    subperiods: Floats
    ratio: int
    target: pd.Series
    outcome: pd.Series
    first: int
    horizon: int
    delay: int
    lags: int
    window: int | None

    @property
    def steps(self) -> int:
        """Periods from the last known value of the target to the one forecast."""
        return self.horizon + self.delay

    @property
    def predictors(self) -> pd.Index:
        return self.known.columns[self.lags :]

    @cached_property
    def matrix(self) -> Floats:
        """``known`` as one array, by whose identity the methods share their work."""
        return np.array(self.known, order="C")

    @cached_property
    def dates(self) -> pd.Index:
        """The date that each row of ``known`` forecasts."""
        return extended(self.known.index, self.horizon)[self.horizon :]

    @property
    def origins(self) -> Origins:
        return Origins(self.first, len(self.known), self.steps, self.window)

    @property
    def outcomes(self) -> Floats:
        """By row of ``known``. Those still to come are placeholders, which no origin trains on."""
        return self.outcome.reindex(self.dates).ffill().to_numpy()


def pose(frame: pd.DataFrame, horizon: int, settings: Settings, notes: list[str]) -> Problem:
    """The first column of ``frame`` is the target. What is assumed is added to ``notes``."""
    if mixed := realigned(frame, settings.how, nowcast=not horizon):
        frame = mixed.frame
        notes += mixed.notes
    target = observed_span(frame.iloc[:, 0], notes)
    drop = settings.drop or ("dates" if frame.shape[1] - 1 <= FEW_SERIES else "series")
    panel = _span(frame.iloc[:, 1:].loc[target.index[0] :], target, drop, notes)
    delay = int((panel.index > target.index[-1]).sum())
    if horizon < (0 if delay else 1):
        after = date_labels(extended(target.index, 1))[-1]
        raise InputError(
            f"horizon= must be 1 or more, since 1 is {after}, the first date that {target.name} "
            "lacks; 0 is for a target that ends a whole period before most predictors"
        )
    if delay:
        notes.append(
            f"{target.name} ends {count(delay, 'period')} before the predictors. Every origin is "
            "given that delay, and the horizon counts from the predictors' date; 0 is a nowcast."
        )
    past, steps = target.reindex(frame.index), horizon + delay
    own = {f"{target.name} (lag {delay + k})": past.shift(delay + k) for k in range(settings.lags)}
    lags = pd.DataFrame(own).loc[panel.index].dropna()
    first = _first_origin(lags.index, steps, settings)
    if panel.shape[1]:
        panel = _complete(panel, lags.index[first], drop, settings.carry, notes)
    known = pd.concat([lags, panel], axis=1, join="inner")
    first -= len(lags) - len(known)
    _check_origin(known.index, first, steps, settings.window)
    panel = known.iloc[:, settings.lags :]
    return Problem(
        known=known,
        subperiods=mixed.stacked(panel) if mixed else panel.to_numpy(),
        ratio=mixed.ratio if mixed else 1,
        target=target,
        outcome=target.rolling(horizon).mean() if settings.average and horizon > 1 else target,
        first=first,
        horizon=horizon,
        delay=delay,
        lags=settings.lags,
        window=settings.window,
    )


def observed_span(target: pd.Series, notes: list[str]) -> pd.Series:
    """A target from its first value to its last. A target is never filled in."""
    if target.nunique() < 2:
        raise InputError(f"the target {target.name!r} is empty or constant in these dates")
    span = target.loc[target.first_valid_index() : target.last_valid_index()]
    if span.isna().any():
        holes = date_labels(span.index)[span.isna().to_numpy()]
        raise InputError(
            f"the target {target.name!r} is missing at {len(holes)} of its dates, from {holes[0]} "
            f"to {holes[-1]}; choose a span without them"
        )
    if late := target.index.get_loc(span.index[0]):
        start = date_labels(target.index)[late]
        notes.append(f"{target.name} starts in {start}, so the dates before that are dropped.")
    return span


def _span(panel: pd.DataFrame, target: pd.Series, drop: str, notes: list[str]) -> pd.DataFrame:
    """The rows up to the target's last, or to the last that most predictors have, if later."""
    seen = panel.dropna(axis=1, how="all").notna()
    last = max([target.index[-1], *panel.index[seen.mean(axis=1) > 0.5][-1:]])
    first, shared = panel.index[0], panel.index[seen.all(axis=1)]
    if drop == "dates" and len(shared):
        first = shared[0]
    kept = panel.loc[first:last]
    if lost := len(panel) - len(kept):
        notes.append(f"Dropped {count(lost, 'date')} at the ends, for lack of predictors.")
    return kept


def _complete(
    panel: pd.DataFrame, origin: object, drop: str, carry: int, notes: list[str]
) -> pd.DataFrame:
    """Only the rows up to the first ``origin`` decide which series and dates stay.

    A later hole takes the last known value, as it would have had to at the time.
    """
    if drop == "none":
        filled = balance(panel, drop=drop, carry=carry)
    else:
        early = balance(panel, end=origin, drop=drop, carry=carry)
        if early.shape[1] < panel.shape[1]:
            notes.append("Series are judged up to the first origin; a shorter span keeps more.")
        later = panel.loc[early.index[-1] :, early.columns].copy()
        later.iloc[0] = early.iloc[-1]
        filled = panel.loc[early.index[0] :, early.columns].copy()
        filled.loc[early.index] = early
        filled.loc[later.index] = balance(later, drop="none", carry=len(later))
    filled.attrs = {}
    return filled


def _first_origin(dates: pd.Index, steps: int, settings: Settings) -> int:
    start = settings.start
    if start is None:
        first = max(len(dates) // 2, steps - 1 + max(settings.window or 0, LEAST_PAIRS))
    elif isinstance(dates, pd.DatetimeIndex):
        first = int(dates.searchsorted(_first_day(start)))
    elif isinstance(start, Integral) or re.fullmatch(r"\d+", str(start)):
        first = int(dates.searchsorted(int(str(start))))
    else:
        raise InputError(f"without dates, start= takes a row number, not {start!r}")
    _check_origin(dates, first, steps, settings.window)
    return first


def _first_day(date: object) -> pd.Timestamp:
    try:
        return pd.Period(str(date).upper()).start_time
    except ValueError:
        raise InputError(
            f"start= takes a date like 1999, 1999Q3 or 1999-07, not {date!r}"
        ) from None


def _check_origin(dates: pd.Index, first: int, steps: int, window: int | None) -> None:
    if window and window < LEAST_PAIRS:
        raise InputError(f"window= must be at least {LEAST_PAIRS}")
    # The Diebold-Mariano test needs more forecasts than steps.
    earliest, latest = steps - 1 + (window or LEAST_PAIRS), len(dates) - 2 * steps - 1
    if earliest > latest:
        raise InputError(
            f"a backtest {count(steps, 'period')} past the target's last value, with "
            f"{window or LEAST_PAIRS} training pairs, needs {earliest + 2 * steps + 1} usable "
            f"dates, but there are {len(dates)}"
        )
    if not earliest <= first <= latest:
        names = date_labels(dates)
        raise InputError(
            f"the first origin must lie between {names[earliest]} and {names[latest]}; set start="
        )
