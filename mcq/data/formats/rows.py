"""Rows of cells, as every format gives them, and the limit on their number."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from mcq.data.numbers import Cell as Cell
from mcq.errors import InputError

MAX_CELLS = 10_000_000

Row = tuple[int, Sequence[Cell]]  # the line number, and the cells


@dataclass
class Sheet:
    rows: list[Row]  # without the wholly empty ones
    delimiter: str = ""
    guessed_encoding: bool = False
    notes: list[str] = field(default_factory=list)
    format: str = "text"
    serials_from_1904: bool = False
    percent_lines: set[int] = field(default_factory=set)
    unsaved_formulas: dict[int, str] = field(default_factory=dict)  # a cell's address by line


class UnfitOption(InputError):
    """An option names something that this file lacks, and that another file may have."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def cell_at(row: Sequence[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def text_at(row: Sequence[Cell], column: int) -> str:
    return text_of(row[column]) if column < len(row) else ""


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the table is over the limit of {MAX_CELLS:,} cells")


def collect(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something, counted as they come."""
    kept, count, width = [], 0, 0
    for row in rows:
        size = len(row[1])
        count += size or 1
        if size and (row[1][0] or any(row[1]) or 0.0 in row[1]):
            kept.append(row)
            width = size if size > width else width
        if count > MAX_CELLS or width * len(kept) > MAX_CELLS:
            check_cells(max(count, width * len(kept)))
    return kept


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        text = value.replace("\u200b", "").strip()
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def engine(module: str, package: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"reading this format needs {package}, of mcq's extra '{extra}'; "
            f"run: python -m pip install {package}"
        ) from None
