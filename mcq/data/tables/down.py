"""Finding a table whose dates run down a column, among titles and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from mcq.data.dates import is_year, looks_like_date, parse, part_of_year
from mcq.data.formats.lines import Columns
from mcq.data.formats.rows import Cell, Row, UnfitOption, cell_at, text_at, text_of
from mcq.data.numbers import is_number
from mcq.data.tables.headers import header_row, names
from mcq.data.tables.table import DATE_NAME, STAMP_NAME, Table, chosen_block
from mcq.errors import InputError

_MONTH = re.compile(r"month|mo|monat|mois|mes", re.IGNORECASE)
_QUARTER = re.compile(r"quarter|qtr|quartal|kvartal|trimestre", re.IGNORECASE)


@dataclass
class _Block:
    header: Row
    titles: list[Row]
    header_rows: dict[str, Sequence[Cell]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def undated_table(rows: list[Row]) -> Table:
    return _table(_Block(rows[0], [], rows=rows[1:]), names(rows[0][1], [], -1))


def down_table(rows: list[Row], column: int, block: int | None) -> Table:
    blocks = _blocks(_with_years(rows, column), column)
    at, warnings = chosen_block(len(blocks), block)
    found = blocks[at]
    header = names(found.header[1], found.titles, column, found.header_rows.get("", ()))
    table = _table(found, header, column)
    table.titles[:0] = [_text(row) for _, row in blocks[0].titles] if at else []
    table.warnings += warnings
    table.dates, table.date_parts = list(map(text_of, table.columns[column])), {column}
    _add_parts(table)
    return table


def date_column(rows: list[Row], wanted: str | int | None) -> int | None:
    if isinstance(wanted, int):
        if wanted < 0:
            raise InputError("date_column counts from 0 and cannot be negative")
        return wanted
    if wanted is not None:
        for _, row in rows[:300]:
            folded = [text_of(cell).casefold() for cell in row]
            if wanted.casefold() in folded:
                return folded.index(wanted.casefold())
        raise UnfitOption(f"there is no column {wanted!r} to take the dates from", "date_column")
    sample = rows[:100] + rows[100 :: len(rows) // 50 + 1]
    candidates: list[tuple[tuple[bool, ...], int]] = []
    for column in range(max(len(row) for _, row in sample)):
        if candidates and _plain_numbers(sample, column):
            continue
        texts = [text_at(row, column) for _, row in sample]
        words = [text for text in texts if not is_number(text)]
        numeric = len(texts) - len(words)
        spelled = sum(map(looks_like_date, words)) > numeric
        named = any(map(DATE_NAME.fullmatch, words))
        # A column of numbers is taken for dates only where dates are expected.
        if not (named or spelled or column == 0 or (column == 1 and not text_at(rows[0][1], 0))):
            continue
        dated = [text for text in texts if looks_like_date(text)]
        if dated and (spelled or len(dated) > 0.8 * numeric):
            stamp = column > 0 and not named and any(map(STAMP_NAME.fullmatch, words[:1]))
            rank = (len(set(dated)) > 1, not stamp, named or spelled, spelled, named)
            if all(rank) or (all(rank[:4]) and column == 0):
                return column
            candidates.append((rank, -column))
    return -max(candidates)[1] if candidates else None


def _plain_numbers(rows: list[Row], column: int) -> bool:
    """Whether some rows from the middle hold numbers that cannot be dates."""
    texts = [text_at(row, column) for _, row in rows[len(rows) // 2 :][:3]]
    return len(rows) > 50 and all(is_number(text) and not looks_like_date(text) for text in texts)


def _text(row: Sequence[Cell]) -> str:
    return " ".join(text_of(cell) for cell in row if cell != "")


def _with_years(rows: list[Row], column: int) -> list[Row]:
    """A printed table writes each year once, in its own column or before its first period."""

    def lacks_year(row: Sequence[Cell]) -> bool:
        if label := text_at(row, column):
            return part_of_year(label) is not None
        beside = text_at(row, column + 1)
        return bool(part_of_year(beside)) or (numbered and beside.isdecimal())

    beside = [text_at(row, column + 1) for _, row in rows[:50]]
    numbered = any(_MONTH.fullmatch(text) or _QUARTER.fullmatch(text) for text in beside)
    if not any(lacks_year(row) and any(map(is_number, row)) for _, row in rows[:300]):
        return rows
    filled: list[Row] = []
    year = ""
    for line, row in rows:
        label = text_at(row, column)
        if year and lacks_year(row):
            row = (*row[:column], f"{year} {label}".strip(), *row[column + 1 :])
        elif (period := parse(label, False)) and period.frequency:
            year = str(period.start.year)
            if _text(row) == year:  # a heading
                continue
        filled.append((line, row))
    return filled


def _add_parts(table: Table) -> None:
    """Years that repeat are completed from a column of months, quarters or period codes."""
    years = set(table.dates)
    if len(years) == len(table.dates) or not all(map(is_year, years)):
        return
    folded = [name.lower() for name in table.header]
    for at, name in enumerate(folded):
        sample = {text_of(cell) for cell in table.columns[at][:1000]} - {""}
        worded = len(sample) > 1 and all(map(part_of_year, sample))
        named = _MONTH.fullmatch(name) or _QUARTER.fullmatch(name) or name == "period"
        fitting = named and any(text.isdecimal() or part_of_year(text) for text in sample)
        if at in table.date_parts or not (worded or fitting):
            continue
        if _QUARTER.fullmatch(name) and any(map(_MONTH.fullmatch, folded)):
            continue
        mark = "Q" if _QUARTER.fullmatch(name) else "M" if _MONTH.fullmatch(name) else ":"
        parts = [at, folded.index("day")] if mark == "M" and "day" in folded else [at]

        @cache
        def spelled(year: str, part: Cell, day: Cell = "", mark: str = mark) -> str:
            year, part = year[:4], text_of(part)
            if day != "":
                return f"{year}-{part}-{text_of(day)}"
            return year + (mark + part if part.isdecimal() else f" {part}".rstrip())

        table.dates = list(map(spelled, table.dates, *(table.columns[each] for each in parts)))
        table.date_parts.update(parts)
        return


def _table(block: _Block, header: list[str], column: int = 0) -> Table:
    width = max(len(header), column + 1)
    header, cells = header + [""] * (width - len(header)), []
    for line, row in block.rows:
        if (size := len(row)) < width:
            row = (*row, *[""] * (width - size))
        elif size > width and any(cell != "" for cell in row[width:]):
            raise InputError(
                f"line {line} has more cells than the header's {width}; "
                "is a name missing, or a comma in a number not quoted?"
            )
        cells.append(row)
    lines = [line for line, _ in block.rows]
    table = Table(header, Columns(cells, width), lines)
    table.span = range(block.header[0], lines[-1] + 1)
    table.titles = [_text(row) for _, row in block.titles]
    table.header_rows, table.warnings = block.header_rows, block.warnings
    return table


def _blocks(rows: list[Row], column: int) -> list[_Block]:
    blocks: list[_Block] = []
    pending: list[Row] = []
    try:
        labels = [row[column] for _, row in rows]
    except IndexError:
        labels = [cell_at(row, column) for _, row in rows]
    dates = {cell for cell in set(labels) if looks_like_date(text_of(cell))}
    for at, numbered in enumerate(rows):
        row = numbered[1]
        if not (labels[at] in dates and (blocks or _opens(rows, at, column))):
            pending.append(numbered)
            continue
        if not blocks:
            blocks.append(_start(pending, column, len(row)))
        elif pending:
            header = [*map(text_of, blocks[-1].header[1])]
            repeats = [[*map(text_of, cells)] == header for _, cells in pending]
            if any(repeats) and len(pending) > 1:
                blocks.append(_start(pending, column, len(row)))
            elif not any(repeats):
                _skip(pending, blocks[-1], column, inside=True)
        pending.clear()
        blocks[-1].rows.append(numbered)
    if not blocks:
        raise InputError(f"column {column + 1} has no dates with numbers beside them")
    _skip(pending, blocks[-1], column, inside=False)
    return blocks


def _opens(rows: list[Row], at: int, column: int) -> bool:
    """Whether a dated row starts the data; a date in a title has no numbers and no sequel."""
    return any(is_number(cell) for place, cell in enumerate(rows[at][1]) if place != column) or (
        at > 0 and all(looks_like_date(text_at(row, column)) for _, row in rows[at + 1 : at + 2])
    )


def _skip(rows: list[Row], block: _Block, column: int, inside: bool) -> None:
    """Pass over remarks, but never silently over a row that holds numbers."""
    for line, row in rows:
        label = text_at(row, column)
        if text_at(row, 0).startswith("#") or not any(
            map(is_number, row[column + 1 :] or row[:column])
        ):
            continue
        if inside or not label or label[0].isdigit():
            raise InputError(f"line {line}: {label!r} is not a date, but the row holds numbers")
        block.warnings.append(f"left out line {line} ({label!r}), which has numbers but no date")


def _start(above: list[Row], column: int, width: int) -> _Block:
    at = header_row(above, column, width)
    block = _Block(above[at], above[:at])
    for line, row in above[at + 1 :]:
        label = text_at(row, column)
        if not label or re.search(r"^\d|\d\d", label):
            _skip([(line, row)], block, column, inside=True)
        block.header_rows[label] = row
    return block
