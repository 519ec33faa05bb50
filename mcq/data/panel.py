"""``read_panel``: dated series from a file, as its publisher lays it out."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mcq.data.cells import read_sheet
from mcq.data.formats.rows import Sheet, UnfitOption, cell_at, text_of
from mcq.data.frequency import frequency_named, to_frequency
from mcq.data.options import Columns, File, Options
from mcq.data.tables.assembly import add_flags, assemble, observations, stacked
from mcq.data.tables.shapes import find_table, long_layout, wide_layout
from mcq.data.tables.table import CODE_ROW, Table
from mcq.data.tables.timeline import read_timeline
from mcq.data.tables.values import Numbers
from mcq.errors import InputError, McqWarning


@dataclass
class Reading:
    """A panel, and how it was understood."""

    frame: pd.DataFrame
    format: str
    shape: str
    warnings: list[str]
    notes: list[str]


def read_panel(
    path: File,
    *,
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[str | float] = (),
    gaps: str = "error",
    block: int | None = None,
    shape: str | None = None,
    series_column: Columns = None,
    value_column: Columns = None,
    frequency: str | None = None,
    stack: bool = False,
) -> pd.DataFrame:
    """Read a float DataFrame with a column a series and an ascending index named "date".

    Months, quarters and years are dated by their first day. The options settle what a file leaves
    open. Sheets and columns are given by name, or by position from 0.

    sheet: of a workbook; or the file's name, in a zip archive of several tables.
    block: one of several stacked tables.
    shape: "down" (a row a date), "across" (a column a date) or "long" (a row an observation).
    date_column: ``False`` takes the first row as the header and numbers the rest.
    series_column, value_column: one or several. In a long table, they name and hold the values.
    frequency: the dates to take where a file has several kinds, or what 2015:1 means. If the file
        has only finer dates, they are averaged, with a warning.
    stack: make one series, "value", of a table with a row a year and a column a month or quarter.
    encoding: by default UTF-8, UTF-16 or UTF-32, or else Windows-1252.
    decimal, dayfirst: settle 1,234 and 1/2/1999.
    missing: more markers of a missing value.
    gaps: in the calendar, "error", "fill" or "keep". Daily dates may be up to 14 days apart.

    ``attrs`` holds "frequency", "codes" (not applied) and "header_rows"; also "flags", by series
    and date, and "other_frequencies", with the series left out for them, if there are any.
    """
    options = Options(
        *(sheet, date_column, dayfirst, decimal, encoding, missing, gaps, block),
        *(shape, series_column, value_column, frequency, stack),
    )
    reading = understand(path, options)
    frame, own = reading.frame, reading.frame.attrs["frequency"]
    if frequency and frequency_named(frequency) != own and len(frame) > 1:
        try:
            frame = to_frequency(frame, frequency)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        reading.warnings.append(f"converted {own} to {frame.attrs['frequency']}, by the mean")
    for note in reading.warnings:
        warnings.warn(f"{path}: {note}", McqWarning, stacklevel=2)
    return frame


def understand(path: File, options: Options) -> Reading:
    """Read without warning or converting."""
    source = None
    try:
        source = read_sheet(Path(path).expanduser(), options.sheet, options.encoding)
        return _reading(source, options)
    except UnfitOption as error:
        raise UnfitOption(f"{path}: {error}", error.option) from None
    except InputError as error:
        unsaved = _unsaved(source, None) if source else ""
        raise InputError(f"{path}: {error}" + f". Also, {unsaved}" * bool(unsaved)) from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read the file") from None


def _reading(source: Sheet, options: Options) -> Reading:
    frequency = frequency_named(options.frequency) if options.frequency else None
    keys, values = _listed(options.series_column), _listed(options.value_column)
    table = find_table(source.rows, options.shape, options.date_column, options.block, keys)
    _account_for_sheet(source, table)
    timeline = long = None
    if table.dates:
        timeline = read_timeline(table, options.dayfirst, frequency, source.serials_from_1904)
        if options.shape != "down" and not table.series_lines:
            long = long_layout(table, timeline.periods(), options.shape == "long", keys, values)
    if values and not long:
        raise UnfitOption("value_column= is for a long table", "value_column")
    wanted, flag_columns = (long.values, {}) if long else wide_layout(table)
    if long and long.status is not None:
        flag_columns = dict.fromkeys(wanted, long.status)
    missing = options.missing
    markers = [missing] if isinstance(missing, str | int | float) else [*missing]
    numbers = Numbers(table, wanted, source.delimiter, options.decimal, markers)
    columns = {}
    for at in wanted:
        if column := numbers.read(at):
            columns[at] = column
            if at in flag_columns:
                add_flags(column, table, flag_columns[at])
        else:
            kind = "row" if table.series_lines else "column"
            table.warnings.append(f"left out {kind} {table.header[at]!r}, which holds only text")
    if not columns:
        raise InputError("found no column of numbers")
    if timeline is None:
        frame = pd.DataFrame({table.header[at]: column.values for at, column in columns.items()})
        frame.attrs = {"frequency": None}
    else:
        frame = assemble(observations(table, timeline, columns, long), frequency, options.gaps)
    if options.stack:
        frame = stacked(frame, table)
    if numbers.decimal == ",":
        table.notes.append("the decimal mark is a comma")
    if source.guessed_encoding and not "".join(frame.columns).isascii():
        table.warnings.append(
            "not UTF-8, so read as Windows-1252; if names look wrong pass encoding="
        )
    names = set(frame.columns)
    places = {table.header[at]: at for at in columns if table.header[at] in names}
    described = {
        label: {name: numbers.described(cell_at(row, at)) for name, at in places.items()}
        for label, row in table.header_rows.items()
    }
    codes = next((row for label, row in described.items() if CODE_ROW.fullmatch(label)), {})
    frame.attrs |= {"codes": codes, "header_rows": described}
    shape = "long" if long else "across" if table.series_lines else "down"
    kind = source.format + f", separated by {source.delimiter!r}" * bool(source.delimiter)
    return Reading(frame, kind, shape, source.notes + table.warnings, table.notes)


def _account_for_sheet(source: Sheet, table: Table) -> None:
    """Say what lies around the table, and what a workbook shows other than it stores."""
    if unsaved := _unsaved(source, table.span):
        source.unsaved_formulas = {}
        raise InputError(unsaved)
    if unsaved := _unsaved(source, range(table.span.stop, table.span.stop + 1)):
        table.warnings.append(unsaved)
    if any(line in table.span for line in source.percent_lines):
        table.warnings.append("cells formatted as percentages are read as shown: 5.2% is 5.2")
    if source.serials_from_1904:
        table.notes.append("the workbook counts its days from 1904")
    used = {table.span.start, *(table.series_lines or table.lines)}
    skipped = [row for row in source.rows if row[0] not in used]
    for line, row in skipped[:12]:
        text = " ".join(text_of(cell) for cell in row[:8] if cell != "")
        table.notes.append(f"line {line} is not data: {text[:60]!r}")
    table.notes += [f"nor are {len(skipped) - 12} more lines"] * (len(skipped) > 12)
    source.rows = []  # the table has the cells now


def _unsaved(source: Sheet, lines: range | None) -> str:
    cells = [at for line, at in source.unsaved_formulas.items() if lines is None or line in lines]
    advice = "has no saved value; open the workbook in a spreadsheet program and save it"
    return f"the formula in the cell {cells[0]} {advice}" if cells else ""


def _listed(columns: Columns) -> list[str | int]:
    return [] if columns is None else [columns] if isinstance(columns, str | int) else [*columns]
