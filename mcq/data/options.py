"""The options that settle what a file leaves open."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from mcq.data.tables.shapes import SHAPES
from mcq.errors import InputError

File = str | os.PathLike[str]
Columns = str | int | Sequence[str | int] | None


class FileKeywords(TypedDict, total=False):
    """The keywords that other readers pass on to ``read_panel``, for type checkers."""

    sheet: str | int | None
    date_column: str | int | None
    dayfirst: bool | None
    decimal: str | None
    encoding: str | None
    missing: Sequence[str | float]
    gaps: str
    block: int | None
    shape: str | None
    series_column: Columns
    value_column: Columns
    stack: bool


@dataclass(frozen=True)
class Options:
    """The keywords of ``read_panel``."""

    sheet: str | int | None = None
    date_column: str | int | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str | float] = ()
    gaps: str = "error"
    block: int | None = None
    shape: str | None = None
    series_column: Columns = None
    value_column: Columns = None
    frequency: str | None = None
    stack: bool = False

    def __post_init__(self) -> None:
        if self.gaps not in ("error", "fill", "keep"):
            raise InputError(f"gaps must be 'error', 'fill' or 'keep', not {self.gaps!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.shape not in (None, *SHAPES):
            raise InputError(f"shape must be 'down', 'across' or 'long', not {self.shape!r}")
        reshaped = self.shape in ("across", "long") or self.stack or self.series_column is not None
        if self.date_column is False and (reshaped or self.value_column is not None):
            raise InputError("a table without dates (date_column=False) cannot be reshaped")
