"""Finding the table in a sheet: its dates, header and rows, among titles and footers."""

import re
from dataclasses import dataclass, field

from mcq.data.cells import Cell, Row, text_of
from mcq.data.dates import looks_like_date
from mcq.data.numbers import is_number
from mcq.errors import InputError

_DATE_NAME = re.compile(
    r"(sas|obs\w*[ _]?)?dates?|datum|fecha|time([ _]?(period|stamp))?|period[eo]?|year|yr|jahr"
    r"|quarter|month|week|day|yyyy\w*|name",
    re.IGNORECASE,
)
CODE_ROW = re.compile(r"(transform(ation)?|t_?code)s?:?", re.IGNORECASE)
_DESCRIPTIVE = re.compile(r"transform|tcode|factors|units?\b|.*\bdesc|source|note|#", re.IGNORECASE)
_UNIT = re.compile(
    r"\W+|[(\[].*[)\]]|(%|percent|pct|index|level|usd|eur|gbp|bn|mn|[bm]illions?|thousands?)( .*)?",
    re.IGNORECASE,
)


@dataclass
class Table:
    date_column: int | None
    header: list[str]
    rows: list[Row]
    titles: list[str] = field(default_factory=list)
    header_rows: dict[str, list[Cell]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def cell_at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _label(row: list[Cell], column: int) -> str:
    return text_of(cell_at(row, column))


def _text(row: list[Cell]) -> str:
    return " ".join(text_of(cell) for cell in row if cell != "")


def find_table(rows: list[Row], date_column: str | int | None, block: int | None) -> Table:
    if len(rows) < 2:
        raise InputError("the file has no rows of data" if rows else "the file is empty")
    if date_column is False:
        return Table(None, [text_of(cell) for cell in rows[0][1]], rows[1:])
    column = _date_column(rows[:300], date_column)
    tables = _tables(rows, column)
    if block is None and len(tables) > 1:
        note = f"read the first of {len(tables)} stacked tables; choose another with block="
        tables[0].notes.append(note)
    if block is not None and block not in range(len(tables)):
        raise InputError(f"block must be from 0 to {len(tables) - 1}, not {block!r}")
    return tables[block or 0]


def _date_column(rows: list[Row], wanted: str | int | None) -> int:
    if isinstance(wanted, int):
        if wanted < 0:
            raise InputError("date_column counts from 0 and cannot be negative")
        return wanted
    if wanted is not None:
        for _, row in rows:
            names = [text_of(cell).casefold() for cell in row]
            if wanted.casefold() in names:
                return names.index(wanted.casefold())
        raise InputError(f"there is no column {wanted!r} to take the dates from")
    candidates = []
    for column in range(max(len(row) for _, row in rows)):
        texts = [_label(row, column) for _, row in rows]
        dated = [text for text in texts if looks_like_date(text)]
        numeric = sum(map(is_number, texts))
        spelled = sum(not is_number(text) for text in dated) > numeric
        named = any(_DATE_NAME.fullmatch(text) for text in texts)
        # A column of numbers is taken for dates only where dates are expected.
        if dated and (spelled or ((named or column < 2) and len(dated) > 0.8 * numeric)):
            rank = (len(dated) > 1, named or spelled, spelled, named)
            if all(rank) or (rank[0] and spelled and column == 0):
                return column
            if named or spelled or column == 0 or not _label(rows[0][1], 0):
                candidates.append((rank, -column))
    if not candidates:
        raise InputError(
            "found no column of dates; name it with date_column=, "
            "or pass date_column=False to number the rows"
        )
    return -max(candidates)[1]


def _tables(rows: list[Row], column: int) -> list[Table]:
    tables: list[Table] = []
    pending: list[Row] = []
    for at, (line, row) in enumerate(rows):
        if not looks_like_date(_label(row, column)) or not (tables or _opens(rows, at, column)):
            pending.append((line, row))
            continue
        if not tables:
            tables.append(_start(pending, column, len(row)))
        elif pending:
            repeats = [[*map(text_of, cells)] == tables[-1].header for _, cells in pending]
            if any(repeats) and len(pending) > 1:
                tables.append(_start(pending, column, len(row)))
                tables[-1].titles[:0] = tables[0].titles
            elif not any(repeats):
                _skip(pending, tables[-1], column, inside=True)
        pending = []
        tables[-1].rows.append((line, row))
    if not tables:
        raise InputError(f"column {column + 1} has no dates with numbers beside them")
    _skip(pending, tables[-1], column, inside=False)
    return tables


def _opens(rows: list[Row], at: int, column: int) -> bool:
    """Whether a dated row starts the data; a date in a title has no numbers and no sequel."""
    return any(is_number(cell) for place, cell in enumerate(rows[at][1]) if place != column) or (
        at > 0 and all(looks_like_date(_label(row, column)) for _, row in rows[at + 1 : at + 2])
    )


def _skip(rows: list[Row], table: Table, column: int, inside: bool) -> None:
    """Pass over remarks, but never silently over a row that holds numbers."""
    for line, row in rows:
        label = _label(row, column)
        if _label(row, 0).startswith("#") or not any(
            map(is_number, row[column + 1 :] or row[:column])
        ):
            continue
        if inside or not label or label[0].isdigit():
            raise InputError(f"line {line}: {label!r} is not a date, but the row holds numbers")
        table.notes.append(f"left out line {line} ({label!r}), which has numbers but no date")


def _start(above: list[Row], column: int, width: int) -> Table:
    def values(row: list[Cell]) -> list[Cell]:
        return [cell for at, cell in enumerate(row) if at != column and cell != ""]

    wide = [at for at, (_, row) in enumerate(above) if 2 * len(values(row)) >= max(width - 1, 1)]
    named = [
        at
        for at, (_, row) in enumerate(above)
        if _DATE_NAME.fullmatch(_label(row, column)) and values(row)
    ]
    plain = [at for at in wide if not _DESCRIPTIVE.match(_label(above[at][1], column))]
    worded = [at for at in plain if not all(map(is_number, values(above[at][1])))]
    naming = [
        at for at in worded if not all(_UNIT.fullmatch(text_of(c)) for c in values(above[at][1]))
    ]
    choices = named or naming or worded or plain or wide
    if not choices:
        raise InputError("found no header above the data; add a row of column names")
    at = choices[-1]
    header = [text_of(cell) for cell in above[at][1]]
    table = Table(column, header, [], [_text(row) for _, row in above[:at]])
    for line, row in above[at + 1 :]:
        label = _label(row, column)
        if not label or re.search(r"^\d|\d\d", label):
            _skip([(line, row)], table, column, inside=True)
        table.header_rows[label] = row
    return table
