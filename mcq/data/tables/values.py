"""A table's cells as numbers, with their flags."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from mcq.data.formats.lines import Columns
from mcq.data.formats.rows import Cell
from mcq.data.numbers import decimal_mark, is_missing, is_number, to_number, without_flag
from mcq.data.tables.table import Table
from mcq.errors import InputError

_USUALLY_MISSING = ("", "NA", "NaN", ".", "..", ":", "-", "null", "#N/A", "***")


@dataclass
class Column:
    values: np.ndarray
    flags: dict[int, str] = field(default_factory=dict)  # by row


class Numbers:
    """Reads the ``columns`` of a table with one decimal mark and one set of missing markers."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        delimiter: str,
        decimal: str | None,
        markers: Sequence[str | float],
    ) -> None:
        self.table = table
        markers = [*markers, *_declared_markers(table)]
        self.absent: dict[Cell, str] = dict.fromkeys([*_USUALLY_MISSING, *markers], "nan")
        self.decimal = decimal or "."
        self.plain = self._all_plain(columns)
        others = (table.columns[at] for at in columns if not self.plain[at])
        if not decimal and (delimiter == ";" or any(map(_has_other_marks, others))):
            cells = (
                (table.series_lines[at] if table.series_lines else line, table.columns[at][row])
                for row, line in enumerate(table.lines)
                for at in columns
            )
            self.decimal = decimal_mark(cells, delimiter)
            if self.decimal == ",":
                self.plain = self._all_plain(columns)
        numbers = (to_number(m, self.decimal) if isinstance(m, str) else m for m in markers)
        self.absent_numbers = [number for number in numbers if number is not None]

    def read(self, at: int) -> Column | None:
        """The column's numbers, or None if it holds only text."""
        column = self.plain[at] or self._cell_by_cell(self.table.columns[at], at)
        if column and self.absent_numbers:
            column.values[np.isin(column.values, self.absent_numbers)] = np.nan
        return column

    def described(self, cell: Cell) -> Cell:
        number = to_number(cell, self.decimal)
        return cell if number is None else int(number) if number.is_integer() else number

    def _all_plain(self, wanted: Sequence[int]) -> dict[int, Column | None]:
        columns = self.table.columns
        whole = isinstance(columns, Columns) and self.decimal == "."
        if (
            whole
            and (values := cast(Columns, columns).numbers(wanted, ("", "NA", "."))) is not None
        ):
            return dict(zip(wanted, map(Column, values), strict=True))
        return {at: self._plain(columns[at]) for at in wanted}

    def _plain(self, cells: Sequence[Cell]) -> Column | None:
        """The quick way, for texts that are bare numbers or the usual marks of a missing one."""
        texts = cast(Sequence[str], cells)  # or else ``join`` raises
        bare = b"0123456789eE+-\0" + self.decimal.encode()
        try:
            text = "\0".join(texts)
            if text.encode().translate(None, bare) or not all(texts) or "\0.\0" in text:
                texts = list(map(self.absent.get, texts, texts))
                if "".join(texts).replace("nan", "").encode().translate(None, bare):
                    return None
            if self.decimal == ",":
                texts = "\0".join(texts).replace(",", ".").split("\0")
            values = np.fromiter(map(float, texts), float, len(texts))
        except (TypeError, ValueError):
            return None
        return None if np.isinf(values).any() else Column(values)

    def _cell_by_cell(self, cells: Sequence[Cell], at: int) -> Column | None:
        numbers: dict[Cell, float] = {}
        flags: dict[Cell, str] = {}
        unread = []
        for cell in dict.fromkeys(cells):
            number = np.nan if cell in self.absent else to_number(cell, self.decimal)
            if number is None:
                value, flag = without_flag(cell)
                missing = is_missing(cell) or is_missing(value)
                number = np.nan if missing else to_number(value, self.decimal)
                flags |= {cell: flag} if flag else {}
            if number is None:
                unread.append(cell)
            else:
                numbers[cell] = number
        if unread == [cells[-1]] and _is_remark(cells, numbers):
            self.table.warnings.append(
                f"{self.table.place(len(cells) - 1, at)}: read the remark {cells[-1]!r} as missing"
            )
            numbers[unread.pop()] = np.nan
        if not unread:
            flagged = {row: flags[c] for row, c in enumerate(cells) if c in flags} if flags else {}
            return Column(np.fromiter(map(numbers.__getitem__, cells), float, len(cells)), flagged)
        if np.isnan(list(numbers.values())).all() and not any(map(is_number, unread)):
            return None
        raise InputError(
            f"{self.table.place(cells.index(unread[0]), at)}: {unread[0]!r} is not a finite number "
            f"with the decimal mark {self.decimal!r}; correct it, or pass missing=[{unread[0]!r}]"
        )


def _is_remark(cells: Sequence[Cell], numbers: dict[Cell, float]) -> bool:
    """Whether a sentence stands in place of the latest of a column's numbers."""
    worded = len(str(cells[-1]).split()) > 3 and str(cells[-1])[0].isalpha()
    return worded and cells.count(cells[-1]) == 1 and not np.isnan([*numbers.values()]).all()


def _has_other_marks(cells: Sequence[Cell]) -> bool:
    """Whether there is a comma, or a point that must separate thousands."""
    text = "\0".join(cell for cell in cells if isinstance(cell, str))
    return "," in text or re.search(r"\.\d\d\d\.", text) is not None


def _declared_markers(table: Table) -> list[float]:
    """French's files state their own: "Missing data are indicated by -99.99 or -999"."""
    lines = [title for title in table.titles if re.match(r"missing (data|val)", title.lower())]
    return [float(number) for number in re.findall(r"-9[\d.]*\d", " ".join(lines))]
