"""Joining panels by date, at one frequency."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from mcq.data.frequency import (
    FINE_TO_COARSE,
    MONTHS,
    dated_frame,
    frequency_named,
    frequency_of,
    is_coarser,
    label,
    on_calendar,
    period_starts,
    series_frequencies,
    to_frequency,
)
from mcq.errors import InputError, McqWarning
from mcq.messages import listing, unknown

Panel: TypeAlias = pd.DataFrame | pd.Series


def join_panels(
    frames: Panel | Sequence[Panel] | Mapping[str, Panel],
    frequency: str | None = None,
    how: str = "mean",
    *,
    target: str | list[str] | None = None,
    partial: bool = False,
    keep_months: bool = False,
) -> pd.DataFrame:
    """Join by date, at ``frequency``, or else the ``target`` series' own, or else the coarsest.

    Every date of any panel is kept. Finer series are converted as by ``to_frequency``, with a
    warning that says so. A name that two panels share becomes "key.name", after the mapping's
    key or the position from 1.

    With ``keep_months``, series finer than a quarterly or annual result stay monthly, and each of
    the others stands in the last month of its period.
    """
    if how not in ("mean", "sum", "last"):
        raise InputError(f"how must be 'mean', 'sum' or 'last', not {how!r}")
    panels = told_apart(_by_key(frames))
    own = {name: f for frame in panels.values() for name, f in series_frequencies(frame).items()}
    targets = target if isinstance(target, list) else [] if target is None else [target]
    for name in targets:
        if name not in own:
            raise unknown("series", str(name), map(str, own))
    if len(panels) == 1 and not frequency and len(set(own.values())) < 2:
        (frame,) = panels.values()
        if not own or None in own.values() or frequency_of(frame.index) in own.values():
            return frame
    for key, frame in panels.items():
        if not isinstance(frame.index, pd.DatetimeIndex):
            raise InputError(f"{key} has no dates, so it cannot be joined or converted")
        if irregular := [name for name in frame if own[name] is None]:
            if len(panels) == 1 and not frequency:
                return frame
            raise InputError(
                f"{key}: cannot tell the frequency of {irregular[0]}: "
                "the dates are too few or irregular"
            )
    known = {name: str(each) for name, each in own.items()}
    leader = max(targets or known, key=lambda name: FINE_TO_COARSE.index(known[name]))
    wanted = frequency_named(frequency) if frequency else known[leader]
    monthly = keep_months and MONTHS.get(wanted, 0) > 1
    monthly = monthly and any(not is_coarser(each, "monthly") for each in known.values())
    week_end = next(
        frame[leader].last_valid_index() for frame in panels.values() if leader in frame
    )
    parts, notes = [], []
    for key, frame in panels.items():
        for source in dict.fromkeys(known[name] for name in frame):
            part = frame[[name for name in frame if known[name] == source]].tz_localize(None)
            part.attrs = {}
            goal = "monthly" if monthly else wanted
            if monthly and is_coarser(source, goal):
                part = _converted(part, source, source, how, partial, week_end)
                parts.append(part.shift(MONTHS[source] - 1, freq="MS"))
            elif is_coarser(source, goal) and frequency_of(frame.index) == goal:
                parts.append(_converted(part, goal, goal, how, partial, week_end))
            elif is_coarser(source, goal):
                raise InputError(
                    f"{key}: {source} data ({listing(part)}) cannot be made {goal} without "
                    f"inventing values; leave them out, or pass frequency='{source}'"
                )
            else:
                parts.append(_converted(part, source, goal, how, partial, week_end))
                if source != goal and not (frequency and len(panels) == 1):
                    names = listing(part) if part.shape[1] < 6 else f"{part.shape[1]} series"
                    rule = "last value" if how == "last" else how
                    notes.append(f"{names} from {source} to {goal}, by the {rule} of each period")
    if notes:
        warnings.warn("converted " + "; ".join(notes), McqWarning, stacklevel=2)
    calendar = "monthly" if monthly else wanted
    joined = on_calendar(pd.concat(parts, axis=1, sort=True), calendar, fill=calendar in MONTHS)
    joined = joined[list(known)].rename_axis("date")
    _check_overlap(panels, joined, wanted)
    codes = {n: c for frame in panels.values() for n, c in frame.attrs.get("codes", {}).items()}
    joined.attrs = {"frequency": calendar, "codes": codes}
    return joined


def _by_key(frames: Panel | Sequence[Panel] | Mapping[str, Panel]) -> dict[str, pd.DataFrame]:
    if isinstance(frames, pd.DataFrame | pd.Series):
        frames = [frames]
    if not isinstance(frames, Mapping | list | tuple) or not frames:
        raise InputError("give at least one DataFrame, alone or in a list or a mapping")
    if not isinstance(frames, Mapping):
        frames = {f"panel{position}": frame for position, frame in enumerate(frames, 1)}
    panels = {str(key): dated_frame(frame) for key, frame in frames.items()}
    for key, frame in panels.items():
        if frame.columns.has_duplicates:
            raise InputError(
                f"{key} has two series named {frame.columns[frame.columns.duplicated()][0]}"
            )
    return panels


def told_apart(panels: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A name that several panels hold is prefixed with the key, less any folder and extension."""
    counts = Counter(name for frame in panels.values() for name in frame)
    stems = [Path(key).name.partition(".")[0] for key in panels]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}{position}" for position, stem in enumerate(stems, 1)]
    renamed = {}
    new_names: list[str] = []
    for stem, (key, frame) in zip(stems, panels.items(), strict=True):
        names = {name: f"{stem}.{name}" for name in frame if counts[name] > 1}
        if taken := [name for name in names.values() if name in counts]:
            raise InputError(f"cannot tell clashing names apart: {taken[0]!r} is in use too")
        renamed[key] = frame.rename(columns=names) if names else frame
        if names and "codes" in frame.attrs:
            codes = frame.attrs["codes"].items()
            renamed[key].attrs = {**frame.attrs, "codes": {names.get(n, n): c for n, c in codes}}
        new_names += names.values()
    if new_names:
        warnings.warn(f"told clashing names apart as {listing(new_names)}", McqWarning, 3)
    return renamed


def _converted(
    part: pd.DataFrame, source: str, goal: str, how: str, partial: bool, week_end: pd.Timestamp
) -> pd.DataFrame:
    if frequency_of(part.index) != source:
        part = part.dropna(how="all")
    if goal in MONTHS:
        if source == goal:
            return on_calendar(part, goal, fill=True)
        return to_frequency(part, goal, how, partial=partial)
    if goal == "daily":
        return part
    # Weeks end on the leading series' weekday, so that none holds a later observation.
    ahead = ((week_end or part.index[-1]).day_of_week - part.index.day_of_week) % 7
    ends = part.index + pd.to_timedelta(ahead, "D")
    weeks = part.groupby(ends).agg(how).where(part.groupby(ends).count() > 0)
    unfinished = source == "daily" and part.index[-1] + pd.offsets.BDay() <= ends[-1]
    return weeks.iloc[:-1] if unfinished and not partial else weeks


def _check_overlap(panels: dict[str, pd.DataFrame], joined: pd.DataFrame, frequency: str) -> None:
    days = period_starts(joined.index.to_numpy(), frequency)
    seen = [days[joined[list(frame)].notna().any(axis=1)] for frame in panels.values()]
    seen = [dates for dates in seen if len(dates)]
    if len(seen) > 1 and max(dates[0] for dates in seen) > min(dates[-1] for dates in seen):
        spans = (f"{key}, {label(f.index[0])} to {label(f.index[-1])}" for key, f in panels.items())
        raise InputError(f"the tables share no date: {'; '.join(spans)}")
