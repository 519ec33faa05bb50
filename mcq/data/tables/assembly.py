"""From a table's rows and series to one frame on one calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcq.data.dates import part_of_year
from mcq.data.formats.rows import UnfitOption, check_cells, text_of
from mcq.data.frequency import FINE_TO_COARSE, frequency_of, is_coarser, on_calendar, period_starts
from mcq.data.tables.calendars import ends_early, fault, stray_last
from mcq.data.tables.keys import combined, factorized, first_repeat, first_rows
from mcq.data.tables.shapes import Long
from mcq.data.tables.table import Table
from mcq.data.tables.timeline import Timeline
from mcq.data.tables.values import Column
from mcq.errors import InputError
from mcq.messages import listing


class Flags(dict[str, dict[str, str]]):
    """By series and date. pandas copies ``attrs`` at every step, so copies share these."""

    def __deepcopy__(self, memo: object) -> "Flags":
        return self


@dataclass
class Observations:
    """Row r of ``columns[c]`` belongs to the series ``names[series[r] * len(columns) + c]``."""

    table: Table
    timeline: Timeline
    columns: list[Column]
    series: np.ndarray
    names: list[str]

    def observed(self, rows: np.ndarray) -> np.ndarray:
        """For each name, whether it has a value in these rows."""
        seen = np.zeros((len(self.names) // len(self.columns), len(self.columns)), bool)
        for at, column in enumerate(self.columns):
            seen[self.series[rows & ~np.isnan(column.values)], at] = True
        return seen.ravel()


def observations(
    table: Table, timeline: Timeline, columns: dict[int, Column], long: Long | None
) -> Observations:
    names = [table.header[at] for at in columns]
    if long is None:
        series = np.zeros(len(table.lines), np.int64)
        return Observations(table, timeline, list(columns.values()), series, names)
    timeline.settle_by_series(long.series)
    several = len(names) > 1
    names = [
        f"{key} {name}".strip() if several or not key else key
        for key in long.names
        for name in names
    ]
    return Observations(table, timeline, list(columns.values()), long.series, names)


def add_flags(column: Column, table: Table, at: int) -> None:
    """From a column of their own; in SDMX, A marks a normal value."""
    marks = {row: text_of(c) for row, c in enumerate(table.columns[at]) if c not in ("", "A")}
    column.flags = marks | column.flags


def assemble(found: Observations, frequency: str | None, gaps: str) -> pd.DataFrame:
    """The frame, with "flags" and "other_frequencies" in its ``attrs`` if there are any."""
    table, days, width = found.table, found.timeline.days, len(found.columns)
    kept, wanted, others = _one_frequency(found, frequency)
    if gaps != "keep" and (stray := stray_last(days[kept])) is not None:
        row = int(np.argmax(kept & (days == stray)))
        table.warnings.append(
            f"left out {table.row_place(row)} ({table.dates[row]}), which covers part of a period"
        )
        kept &= days != stray
    rows = np.flatnonzero(kept)
    slots, calendar = factorized(days[rows].astype(np.int64))
    calendar, first = calendar.astype("datetime64[D]"), rows[first_rows(slots)]
    if pair := first_repeat(combined(slots, found.series[rows])):
        one, other = rows[list(pair)]
        whose = f" of {found.names[found.series[one] * width]!r}" * (len(found.names) > width)
        raise InputError(
            f"duplicate date {days[one]}{whose} on {table.unit}s {table.lines[one]} and "
            f"{table.lines[other]}; if a column tells such rows apart, name it with series_column="
        )
    if why := fault(calendar, lambda at: table.row_place(first[at]), gaps):
        raise InputError(why)
    check_cells(len(calendar) * len(found.names))
    values = np.full((len(found.names), len(calendar)), np.nan)
    own = frequency_of(np.sort(calendar))
    if own and ends_early(calendar):
        row = first[calendar.argmax()]
        table.warnings.append(
            f"{table.row_place(row)} ({table.dates[row]}) is kept, but may cover part of a period"
        )
    starts, flags = period_starts(days, own or ""), Flags()
    firsts = found.series[rows] * width
    for at, column in enumerate(found.columns):
        values[firsts + at, slots] = column.values[rows]
        for row, flag in column.flags.items():
            if kept[row]:
                name = found.names[found.series[row] * width + at]
                flags.setdefault(name, {})[str(starts[row])] = flag
    names = pd.Index([name for name, keep in zip(found.names, wanted, strict=True) if keep])
    if names.has_duplicates:
        raise InputError(f"two series are both named {names[names.duplicated()][0]!r}")
    index = pd.DatetimeIndex(calendar.astype("datetime64[us]"), name="date")
    frame = pd.DataFrame(values[wanted].T, index, names).sort_index()
    if own:
        if gaps == "fill":
            step = (1, 7, 30, 91, 182, 365)[FINE_TO_COARSE.index(own)]
            check_cells(int(np.ptp(calendar.astype(np.int64))) // step * len(names))
        frame = on_calendar(frame, own, gaps == "fill")
        if added := len(frame) - len(calendar):
            table.notes.append(f"added {added} empty rows for the gaps in the calendar")
    extras = {"flags": flags, "other_frequencies": others}
    frame.attrs = {"frequency": own} | {key: each for key, each in extras.items() if each}
    return frame


def _one_frequency(
    found: Observations, asked: str | None
) -> tuple[np.ndarray, np.ndarray, dict[str, list[str]]]:
    """The rows and names to keep, and by each other frequency the series that have only that."""
    ranks, frequencies = found.timeline.ranks, found.timeline.frequencies()
    if not frequencies:
        return np.ones(len(ranks), bool), np.ones(len(found.names), bool), {}
    rows = {each: ranks == FINE_TO_COARSE.index(each) for each in frequencies}
    seen = {each: found.observed(rows[each]) for each in frequencies}
    filled = [each for each in frequencies if seen[each].any()] or frequencies
    # The finest, unless that is a lone row, such as the latest quarter under a column of years.
    chosen = next((each for each in filled if np.ptp(found.timeline.days[rows[each]])), filled[0])
    if asked:
        chosen = next((each for each in filled[::-1] if not is_coarser(each, asked)), filled[0])
    wanted, others = seen[chosen].copy(), {}
    taken = {name for name, has in zip(found.names, wanted, strict=True) if has}
    for each in filled:
        if only := [
            n for n, has in zip(found.names, seen[each], strict=True) if has and n not in taken
        ]:
            others[each] = only
            taken.update(only)
    for at, name in enumerate(found.names):  # empty at every frequency, and kept as such
        wanted[at] |= name not in taken
        taken.add(name)
    rest = [each for each in filled if each != chosen]
    lost = [name for names in others.values() for name in names]
    if rest:
        (found.table.notes if asked == chosen and not lost else found.table.warnings).append(
            f"read the {chosen} dates and left out the {' and '.join(rest)} ones"
            + f", with all of {listing(lost)}" * bool(lost)
            + f"; frequency='{rest[0]}' reads those"
        )
    return rows[chosen], wanted, others


def stacked(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Years by months, or by quarters, as one series named "value"."""
    parts = {}
    for name in frame:
        key, _, last = ("", "", name) if part_of_year(name) else name.rpartition(" ")
        if (part := part_of_year(last)) and part.frequency in (
            "monthly",
            "quarterly",
            "semiannual",
        ):
            parts[name] = (key or "value", part)
    if not parts or frame.attrs["frequency"] not in ("annual", None):
        raise UnfitOption("stack=True needs a row a year and a column a month or quarter", "stack")
    finest = min((part.frequency for _, part in parts.values()), key=FINE_TO_COARSE.index)
    pieces: dict[str, list[pd.Series]] = {}
    flags, left_out = Flags(), []
    for name in frame:
        if name not in parts or parts[name][1].frequency != finest:
            left_out.append(name)
            continue
        key, month = parts[name][0], parts[name][1].start.month
        pieces.setdefault(key, []).append(
            frame[name].shift(month - 1, freq="MS") if month > 1 else frame[name]
        )
        for day, flag in frame.attrs.get("flags", {}).get(name, {}).items():
            flags.setdefault(key, {})[f"{day[:4]}-{month:02}-01"] = flag
    series = {key: pd.concat(each).sort_index() for key, each in pieces.items()}
    if any(each.index.has_duplicates for each in series.values()):
        raise InputError("cannot stack: two columns name the same part of the year")
    result = on_calendar(pd.DataFrame(series), finest, fill=True)
    result = result.loc[result.first_valid_index() : result.last_valid_index()]
    if left_out:
        table.warnings.append(f"left out {listing(left_out)}, which are not {finest}")
    result.attrs = {"frequency": finest} | ({"flags": flags} if flags else {})
    return result
