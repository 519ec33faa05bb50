"""``read_panel``: a table of dated series from CSV, TSV or Excel."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mcq.data.cells import Cell, read_sheet, text_of
from mcq.data.dates import readings
from mcq.data.frequency import first_gap, frequency_of, on_calendar
from mcq.data.layout import CODE_ROW, Table, cell_at, find_table
from mcq.data.numbers import decimal_mark, is_missing, is_number, to_number
from mcq.errors import InputError, McqWarning

_ROW_NUMBER = re.compile(r"|#|id|index|n[or]\.?|obs|row|x|\.\.\.1|unnamed: 0", re.IGNORECASE)


def read_panel(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[str | float] = (),
    gaps: str = "error",
    block: int | None = None,
) -> pd.DataFrame:
    """Read one series a column into a float DataFrame with an ascending index named "date".

    Months, quarters and years are dated by their first day. The options settle what a file
    leaves open: ``sheet`` and ``date_column`` are a name or a position from 0
    (``date_column=False`` numbers the rows); ``missing`` adds markers; ``gaps`` is "error",
    "fill" or "keep"; ``block`` picks one of several stacked tables.

    ``attrs`` holds "frequency", "codes" (not applied) and "header_rows".
    """
    if gaps not in ("error", "fill", "keep"):
        raise InputError(f"gaps must be 'error', 'fill' or 'keep', not {gaps!r}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    markers = [missing] if isinstance(missing, str | int | float) else [*missing]
    try:
        source = read_sheet(Path(path).expanduser(), sheet, encoding)
        table = find_table(source.rows, date_column, block)
        texts, date_parts = _date_texts(table)
        columns = _series_columns(table, date_parts)
        cells = ((line, cell_at(row, at)) for line, row in table.rows for at in columns.values())
        decimal = decimal or decimal_mark(cells, source.delimiter)
        frame = _values(table, columns, decimal, markers + _declared_markers(table))
        frequency = None
        if texts:
            frame, frequency = _dated(frame, texts, [n for n, _ in table.rows], dayfirst, gaps)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if source.guessed_encoding and not "".join(frame.columns).isascii():
        table.notes.append("not UTF-8, so read as Windows-1252; if names look wrong pass encoding=")
    for note in source.notes + table.notes:
        warnings.warn(f"{path}: {note}", McqWarning, stacklevel=2)
    described = {
        label: {name: _described(cell_at(row, columns[name]), decimal) for name in frame}
        for label, row in table.header_rows.items()
    }
    codes = next((row for label, row in described.items() if CODE_ROW.fullmatch(label)), {})
    frame.attrs = {"frequency": frequency, "codes": codes, "header_rows": described}
    return frame


def _described(cell: Cell, decimal: str) -> Cell:
    number = to_number(cell, decimal)
    return cell if number is None else int(number) if number.is_integer() else number


def _declared_markers(table: Table) -> list[str | float]:
    """French's files state their own: "Missing data are indicated by -99.99 or -999"."""
    lines = [title for title in table.titles if re.match(r"missing (data|val)", title.lower())]
    return [float(number) for number in re.findall(r"-9[\d.]*\d", " ".join(lines))]


def _date_texts(table: Table) -> tuple[list[str], set[int]]:
    """The dates as text, and the columns they came from: a year may need a month or quarter."""
    if table.date_column is None:
        return [], set()
    texts = [text_of(row[table.date_column]) for _, row in table.rows]
    used = {table.date_column}
    names = [name.lower() for name in table.header]
    if len(set(texts)) < len(texts) and all(len(text) == 4 for text in texts):
        for name in ("month", "day") if "month" in names else ("quarter",):
            if name in names:
                used.add(at := names.index(name))
                parts = [text_of(cell_at(row, at)) for _, row in table.rows]
                mark = "Q" if name == "quarter" else "-"
                texts = [t + mark + p.lstrip("Qq") for t, p in zip(texts, parts, strict=True)]
    return texts, used


def _series_columns(table: Table, date_parts: set[int]) -> dict[str, int]:
    width = len(table.header)
    for line, row in table.rows:
        if any(cell != "" for cell in row[width:]):
            raise InputError(
                f"line {line} has more cells than the header's {width}; "
                "is a name missing, or a comma in a number not quoted?"
            )
    columns: dict[str, int] = {}
    for at, name in enumerate(" ".join(name.split()) for name in table.header):
        if at in date_parts:
            continue
        if _ROW_NUMBER.fullmatch(name):
            texts = [text_of(cell_at(row, at)) for _, row in table.rows]
            if not name and not any(texts):
                continue
            if at == 0 and all(text.isdecimal() for text in texts):
                numbers = sorted(map(int, texts))
                if numbers == list(range(numbers[0], numbers[0] + len(numbers))):
                    continue
        if not name:
            name = f"column {at + 1}"
            table.notes.append(f"{name} has no name in the header")
        if name in columns:
            raise InputError(f"columns {columns[name] + 1} and {at + 1} are both named {name!r}")
        columns[name] = at
    return columns


def _values(
    table: Table, columns: dict[str, int], decimal: str, markers: list[str | float]
) -> pd.DataFrame:
    absent = {*markers, *(to_number(m, decimal) for m in markers if isinstance(m, str))} - {None}
    series = {}
    for name, at in columns.items():
        values = np.full(len(table.rows), np.nan)
        unread = []
        for position, (line, row) in enumerate(table.rows):
            number = to_number(cell := cell_at(row, at), decimal)
            if cell in absent or number in absent:
                continue
            if number is not None:
                values[position] = number
            elif not is_missing(cell):
                unread.append((line, cell))
        if not unread:
            series[name] = values
        elif np.isnan(values).all() and not any(is_number(cell) for _, cell in unread):
            table.notes.append(f"left out column {name!r}, which holds only text")
        else:
            line, cell = unread[0]
            raise InputError(
                f"line {line}, column {name!r}: {cell!r} is not a finite number with the decimal "
                f"mark {decimal!r}; correct it, or pass missing=[{cell!r}]"
            )
    if not series:
        raise InputError("found no column of numbers")
    return pd.DataFrame(series)


def _fault(dates: pd.DatetimeIndex, lines: list[int], gaps: str) -> str | None:
    if dates.has_duplicates:
        repeated = next(day for day, count in Counter(dates).items() if count > 1)
        first, second = (lines[at] for at in np.flatnonzero(dates == repeated)[:2])
        return (
            f"duplicate date {repeated:%Y-%m-%d} on lines {first} and {second}; "
            "a panel has one row a date and one column a series"
        )
    if gaps == "keep" or len(dates) < 2:
        return None
    frequency = frequency_of(dates := dates.sort_values())
    if frequency is None:
        return "the dates have gaps or follow no regular calendar; pass gaps='keep' to accept them"
    gap = first_gap(dates, frequency) if gaps == "error" else None
    return gap and f"{gap}; pass gaps='fill' to add empty rows, or gaps='keep'"


def _dated(
    frame: pd.DataFrame, texts: list[str], lines: list[int], dayfirst: bool | None, gaps: str
) -> tuple[pd.DataFrame, str | None]:
    options = [
        pd.DatetimeIndex(np.array(days, "datetime64[us]"), name="date")
        for days in readings(texts, lines, dayfirst)
    ]
    if len(options) > 1:
        faults = [_fault(dates, lines, "error") for dates in options]
        if faults.count(None) != 1:
            at = int(np.argmax(options[0] != options[1]))
            both = f". Month-first, {faults[0]}. Day-first, {faults[1]}" if all(faults) else ""
            raise InputError(
                f"line {lines[at]}: {texts[at]!r} could be day-first or month-first; "
                f"pass dayfirst=True or dayfirst=False{both}"
            )
        options = [options[faults.index(None)]]
    if fault := _fault(options[0], lines, gaps):
        raise InputError(fault)
    frame = frame.set_axis(options[0]).sort_index()
    frequency = frequency_of(frame.index)
    return (on_calendar(frame, frequency, gaps == "fill") if frequency else frame), frequency
