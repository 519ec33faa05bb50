"""Finding a table whose dates run across a row, and turning it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcq.data.dates import is_year, looks_like_date, part_of_year
from mcq.data.formats.rows import Cell, Row, cell_at, text_at, text_of
from mcq.data.numbers import is_missing, is_number, without_flag
from mcq.data.tables.calendars import count_breaks, days_of, read_dates
from mcq.data.tables.keys import Keys
from mcq.data.tables.table import Table, chosen_block, positions
from mcq.errors import InputError
from mcq.messages import listing


@dataclass
class DateRow:
    at: int
    dates: dict[int, str]  # by column
    height: int = 1

    @property
    def start(self) -> int:
        return min(self.dates)


def date_row(rows: list[Row], insist: bool = False) -> DateRow | None:
    """The first row that goes from labels to dates. ``insist`` accepts irregular dates."""
    for at in range(min(len(rows) - 1, 60)):
        row = rows[at][1]
        if not any(looks_like_date(text_of(cell)) for cell in row[1:60]):
            if sum(map(is_number, row[:60])) > 2:
                return None  # the data have begun
            continue
        if looks_like_date(text_at(row, 0)) and not insist:
            if any(map(is_number, row[1:])):
                return None
            continue
        found = _years_over_parts(rows, at) or DateRow(at, _dates_in(row))
        texts = list(dict.fromkeys(found.dates.values()))
        others = [c for place, c in enumerate(row) if c != "" and place not in found.dates]
        mostly = len(texts) > 1 and len(texts) > sum(c != "" for c in row[found.start :]) / 2
        if mostly and (insist or not all(map(is_number, texts)) or nearly_regular(texts)):
            return found
        if not insist and sum(map(is_number, others)) > 2:
            return None
    return None


def nearly_regular(texts: Sequence[str]) -> bool:
    try:
        days = days_of(read_dates(texts, str)[0])
    except InputError as error:
        return "could be" in str(error)
    rises = np.diff(days).astype(int) > 0
    return len(days) > 1 and len(set(rises)) == 1 and count_breaks(days) <= (len(days) - 1) / 2.5


def _dates_in(row: Sequence[Cell]) -> dict[int, str]:
    return {at: text for at, text in enumerate(map(text_of, row)) if at and looks_like_date(text)}


def _years_over_parts(rows: list[Row], at: int) -> DateRow | None:
    years, below = rows[at][1], rows[at + 1][1]
    dates, year = {}, ""
    for column in range(1, len(below)):
        year = text_at(years, column) or year
        if is_year(year) and part_of_year(part := text_at(below, column)):
            dates[column] = f"{year[:4]} {part}"
    return DateRow(at, dates, 2) if len(dates) > 1 else None


def across_table(
    rows: list[Row], top: DateRow, block: int | None, series_columns: Sequence[str | int]
) -> Table:
    tops = [top]
    for at in range(top.at + top.height, len(rows) - 1):
        if looks_like_date(first := text_at(rows[at][1], top.start)):
            again = _years_over_parts(rows, at) or DateRow(at, _dates_in(rows[at][1]))
            spelled = again.height > 1 or not is_number(first)
            same_corner = rows[at][1][: top.start] == rows[top.at][1][: top.start]
            if len(again.dates) > 1 and (spelled or same_corner):
                tops.append(again)
    chosen, warnings = chosen_block(len(tops), block)
    end = tops[chosen + 1].at if chosen + 1 < len(tops) else len(rows)
    top = tops[chosen]
    header = rows[top.at][1]
    body, headings = [], []
    for line, row in rows[top.at + top.height : end]:
        cells = [cell_at(row, at) for at in top.dates]
        labelled = sum(cell != "" for cell in row[: top.start])
        filled = any(c != "" and (is_number(c) or is_missing(without_flag(c)[0])) for c in cells)
        if filled or (labelled > 1 and len(row) > top.start and not any(cells)):
            body.append((line, row, cells))
        elif not body and not any(cells):
            headings.append(row)
    if not body:
        raise InputError(f"line {rows[top.at][0]} holds dates, but there are no numbers below them")
    for line, row, _ in body:
        if any(map(is_number, row[max(len(header), max(top.dates) + 1) :])):
            raise InputError(
                f"line {line} has more cells than the row of dates; "
                "is a date missing, or a comma in a number not quoted?"
            )
    titles, labels = _labels([header, *headings], [row for _, row, _ in body], top.start)
    lines = [line for line, _, _ in body]
    keys = Keys(titles, labels)
    wanted = positions(titles, series_columns, "series_column") or keys.choose(keys.frequencies())
    codes, names = keys.names(wanted)
    table = Table([names[code] for code in codes], [cells for _, _, cells in body], [])
    if not wanted:
        table.header = ["value"] if len(body) == 1 else [f"line {line}" for line in lines]
    keys.check_distinct(wanted, lines)
    table.lines, table.dates = [at + 1 for at in top.dates], list(top.dates.values())
    table.series_lines, table.span = lines, range(rows[top.at][0], lines[-1] + 1)
    table.titles = [" ".join(map(text_of, row)).strip() for _, row in rows[: tops[0].at]]
    table.header_rows = {titles[at]: labels[at] for at in range(len(titles)) if at not in wanted}
    table.notes.append(f"the series are named by {listing(titles[at] for at in wanted) or 'line'}")
    undated = [
        repr(text_at(header, at) or f"column {at + 1}")
        for at in range(top.start, len(header))
        if at not in top.dates and any(is_number(cell_at(row, at)) for _, row, _ in body)
    ]
    table.warnings = warnings + [f"left out {listing(undated)}: numbers, but no date"] * bool(
        undated
    )
    return table


def _labels(
    heads: list[Sequence[Cell]], rows: list[Sequence[Cell]], width: int
) -> tuple[list[str], list[Sequence[Cell]]]:
    """The columns before the dates. Eurostat packs several into one, as ``unit,geo\\time``."""
    titles: list[str] = []
    columns: list[Sequence[Cell]] = []
    for at in range(width):
        title = next(filter(None, (text_at(head, at) for head in heads)), f"column {at + 1}")
        cells = [cell_at(row, at) for row in rows]
        packed = re.sub(r"\\.*", "", title).split(",")
        if "\\" in title and all(text_of(cell).count(",") == len(packed) - 1 for cell in cells):
            titles += packed
            columns += zip(*(text_of(cell).split(",") for cell in cells), strict=True)
        else:
            titles.append(title)
            columns.append(cells)
    return titles, columns
