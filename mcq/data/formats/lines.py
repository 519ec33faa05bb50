"""The lines of a wide text table, split only on demand: most are read as numbers in one go."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from mcq.data.formats.rows import Cell

if TYPE_CHECKING:
    from numpy import ndarray

_LEADING = 4  # cells that are cheaper to cut off than to split the whole line for


class Line(Sequence[Cell]):
    """A row of text without quotes."""

    __slots__ = ("delimiter", "first", "size", "split", "text")

    def __init__(self, text: str, delimiter: str) -> None:
        self.text, self.delimiter, self.size = text, delimiter, text.count(delimiter) + 1
        self.first = text.partition(delimiter)[0].strip()
        self.split: tuple[Cell, ...] = ()

    def cells(self) -> tuple[Cell, ...]:
        self.split = self.split or tuple(map(str.strip, self.text.split(self.delimiter)))
        return self.split

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Cell]:
        return iter(self.cells())

    def __getitem__(self, at: Any) -> Any:
        if at == 0:
            return self.first
        if not self.split and isinstance(at, int) and 0 <= at < _LEADING:
            return self.text.split(self.delimiter, at + 1)[at].strip()
        return self.cells()[at]


class Columns(Sequence[Sequence[Cell]]):
    """The first ``width`` columns of rows that are at least so wide, each cut out on demand."""

    def __init__(self, rows: list[Sequence[Cell]], width: int) -> None:
        self.rows, self.width = rows, width
        self.cut: dict[int, list[Cell]] = {}

    def __len__(self) -> int:
        return self.width

    def __getitem__(self, at: Any) -> Any:
        if at >= self.width:
            raise IndexError(at)
        if at not in self.cut and at < _LEADING:
            self.cut[at] = [row[at] for row in self.rows]
        elif at not in self.cut:
            self.cut = {each: [] for each in range(self.width)}
            for start in range(0, len(self.rows), 4096):  # batches stay in the processor's cache
                parts = zip(*self.rows[start : start + 4096], strict=False)
                for whole, part in zip(self.cut.values(), parts, strict=False):
                    whole.extend(part)
        return self.cut[at]

    def numbers(self, wanted: Sequence[int], missing: Sequence[str]) -> "ndarray | None":
        """These columns as rows of floats, if each cell is a bare number or one of ``missing``."""
        import numpy as np

        lines = [row for row in self.rows if isinstance(row, Line)]
        if len(lines) < len(self.rows) or not wanted:
            return None
        mark = lines[0].delimiter
        text = "".join(f"{mark}{line.text}{mark}\n" for line in lines)
        for absent in missing:
            if absent in text and (cell := f"{mark}{absent}{mark}") in text:
                # Twice, since neighbours share a delimiter.
                text = text.replace(cell, f"{mark}nan{mark}").replace(cell, f"{mark}nan{mark}")
        with suppress(ValueError):
            columns = [at + 1 for at in wanted]
            values = np.loadtxt(
                text.split("\n")[:-1], delimiter=mark, usecols=columns, comments=None, ndmin=2
            )
            return None if np.isinf(values).any() else values.T
        return None
