"""Working out a sheet's shape: dates down, dates across, or long."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcq.data.dates import looks_like_date
from mcq.data.formats.rows import Row, text_at, text_of
from mcq.data.numbers import is_number
from mcq.data.tables.across import DateRow, across_table, date_row, nearly_regular
from mcq.data.tables.down import date_column, down_table, undated_table
from mcq.data.tables.keys import AREA_NAME, SERIES_NAME, Keys, is_attribute
from mcq.data.tables.table import (
    DATE_NAME,
    STAMP_NAME,
    STATUS_NAME,
    UNIT_NAME,
    VALUE_NAME,
    Table,
    positions,
)
from mcq.errors import InputError
from mcq.messages import listing

SHAPES = ("down", "across", "long")
_ROW_NUMBER = re.compile(r"|#|id|index|n[or]\.?|obs|row|x|\.\.\.1|unnamed: 0", re.IGNORECASE)


@dataclass
class Long:
    """The part that each column of a long table plays."""

    series: np.ndarray  # each row's, by number
    names: list[str]
    values: list[int]
    status: int | None


def find_table(
    rows: list[Row],
    shape: str | None,
    wanted_dates: str | int | None,
    block: int | None,
    series_columns: Sequence[str | int],
) -> Table:
    """The table in the rows, turned if its dates run across."""
    if len(rows) < 2:
        raise InputError("the file has no rows of data" if rows else "the file is empty")
    if wanted_dates is False:
        return undated_table(rows)
    column = None if shape == "across" else date_column(rows, wanted_dates)
    if shape == "across" or (shape is None and wanted_dates is None):
        top = date_row(rows, insist=shape == "across")
        if top and (column is None or not _runs_down(rows, column, top)):
            return across_table(rows, top, block, series_columns)
    if shape == "across":
        raise InputError("found no row of dates, with the series' names to their left")
    if column is None:
        raise InputError(
            "found no column of dates; name it with date_column=, "
            "or pass date_column=False to number the rows"
        )
    return down_table(rows, column, block)


def _runs_down(rows: list[Row], column: int, top: DateRow) -> bool:
    """With dates both ways, as in a table of vintages, those that run down are the calendar."""
    below = [text_at(row, column) for _, row in rows[top.at + top.height :][:200]]
    dated = [text for text in below if looks_like_date(text)]
    if 2 * len(dated) <= len(below):
        return False
    heads = [text_at(row, column) for _, row in rows[: top.at + top.height + below.index(dated[0])]]
    if any(map(DATE_NAME.fullmatch, heads)):
        return True
    distinct, spelled = list(dict.fromkeys(dated)), not all(map(is_number, dated))
    if column >= top.start:
        return spelled
    if column and STAMP_NAME.fullmatch(heads[top.at]):
        return False
    stamps = STAMP_NAME.fullmatch(text_at(rows[top.at][1], 0))
    return bool(stamps) or (spelled and len(distinct) > 2) or nearly_regular(distinct)


def long_layout(
    table: Table,
    periods: np.ndarray,
    insist: bool,
    series_columns: Sequence[str | int],
    value_columns: Sequence[str | int],
) -> Long | None:
    """How labels tell the rows of a period apart, or None if each column is a series."""
    repeats = len(periods) - int(periods.max()) - 1
    values = positions(table.header, value_columns, "value_column")
    given = positions(table.header, series_columns, "series_column")
    insist = insist or bool(values or given)
    usual = [at for at in table.named(VALUE_NAME) if at not in given]
    usual = [at for at in usual if "obs" in table.header[at].lower()][:1] or usual
    if not (insist or repeats or usual):
        return None
    held = values or usual
    keys = Keys(table.header, table.columns, [*table.date_parts, *held], min(held, default=0))
    chosen = given or keys.choose(periods)
    series, names = keys.names(chosen)
    sdmx = any(table.header[at].lower().startswith("obs") for at in usual)
    declared = sdmx or any(SERIES_NAME.fullmatch(table.header[at]) for at in chosen)
    # Read as a wide table, these would pass for series.
    described = [at for at in keys.numeric if _describes(table.header[at])]
    lone = not (insist or repeats or sdmx or len(table.date_parts) > 1)
    if not insist:
        # A stray duplicate beside a column of remarks or row numbers does not make a table long.
        labelled = bool(chosen) and (2 * len(names) <= len(periods) or chosen[0] in keys.plain)
        if repeats and not (labelled and (usual or declared or 10 * repeats > len(periods) + 10)):
            return None
        # With one row a date, labels must show that the table is not simply a wide one.
        telling = len(names) > 1 or any(is_attribute(table.header[at]) for at in described)
        areas = telling and chosen and AREA_NAME.match(table.header[chosen[0]])
        keyed = declared and (telling or described or len(table.date_parts) > 1)
        if not (repeats or sdmx or keyed or areas):
            return None
    numeric = [
        at
        for at in keys.numeric
        if at not in chosen + keys.reserve + described and not _numbers_rows(table, at)
    ]
    changing = [at for at in numeric if keys.groups([at], series).max() >= len(names)]
    if changing and lone:
        return None  # a wide table, one of whose series is called "value"
    if not values and usual and changing:
        table.warnings.append(
            f"read the values of {table.header[usual[0]]!r}, not those of "
            f"{listing(table.header[at] for at in changing)}; choose with value_column="
        )
    if not held and changing and (fixed := [at for at in numeric if at not in changing]):
        table.warnings.append(
            f"left out {listing(table.header[at] for at in fixed)}, constant within each series; "
            "choose the columns with value_column="
        )
    values = values or usual or (changing if len(numeric) > 1 else []) or numeric
    if not values:
        raise InputError("found no column of numbers")
    for at in keys.plain if not given else ():
        of_date = DATE_NAME.match(table.header[at]) or (
            repeats and keys.groups([at], periods).max() == periods.max()
        )
        if keys.groups([at], series).max() >= len(names) and not of_date:
            table.warnings.append(
                f"column {table.header[at]!r} changes within a series; "
                "if it tells series apart, give the naming columns with series_column="
            )
    table.warnings += _doubtful_names(names) if chosen else []
    unused = [name for at, name in enumerate(table.header) if at in keys.free and name]
    unused = [name for name in unused if name not in [table.header[at] for at in chosen + values]]
    table.notes.append(
        f"the values are in {listing(table.header[at] for at in values)}"
        + f", named by {listing(table.header[at] for at in chosen)}" * bool(chosen)
        + f"; attributes, not series: {listing(unused)}" * bool(unused)
    )
    status = [at for at in table.named(STATUS_NAME) if at not in chosen + values]
    return Long(series, names, values, status[0] if status else None)


def _describes(name: str) -> bool:
    return bool(is_attribute(name) or DATE_NAME.fullmatch(name) or UNIT_NAME.fullmatch(name))


def _doubtful_names(names: list[str]) -> list[str]:
    """A label that is mistyped or left blank splits its series in two."""
    doubts = ["some rows have no label, and are read as a series of their own"] * ("" in names)
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if seen.setdefault(plain, name) != name:
            return [*doubts, f"{seen[plain]!r} and {name!r} are read as different series"]
    return doubts


def wide_layout(table: Table) -> tuple[list[int], dict[int, int]]:
    """The columns that are series, and for those that have one, the column of flags."""
    if table.series_lines:
        return list(range(len(table.header))), {}
    series: dict[str, int] = {}
    flags = {}
    for at, name in enumerate(table.header):
        if at in table.date_parts or (not name and set(table.columns[at]) == {""}):
            continue
        if _numbers_rows(table, at):
            table.notes.append(f"column {at + 1} numbers the rows")
        elif (
            name.lower().endswith(("flag", "flags"))
            and series
            and not any(map(is_number, table.columns[at]))
        ):
            flags[[*series.values()][-1]] = at
            table.notes.append(f"column {name!r} holds flags")
        elif name.lower() in ("time period", "time_period") and table.dates:
            table.notes.append(f"column {name!r} repeats the dates")
        else:
            if not name:
                name = table.header[at] = f"column {at + 1}"
                table.warnings.append(f"{name} has no name in the header")
            if name in series:
                raise InputError(f"columns {series[name] + 1} and {at + 1} are both named {name!r}")
            series[name] = at
    return list(series.values()), flags


def _numbers_rows(table: Table, at: int) -> bool:
    if at or not _ROW_NUMBER.fullmatch(table.header[at]):
        return False
    texts = list(map(text_of, table.columns[at]))
    numbers = sorted(map(int, texts)) if all(map(str.isdecimal, texts)) else []
    return bool(numbers) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
