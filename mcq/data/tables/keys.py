"""Naming series by the columns of labels that tell them apart."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from mcq.data.formats.rows import Cell, text_of
from mcq.data.numbers import is_missing, is_number, without_flag
from mcq.data.tables.table import (
    CODE_ROW,
    FREQUENCY_NAME,
    REMARK_NAME,
    STAMP_NAME,
    STATUS_NAME,
    UNIT_NAME,
)
from mcq.errors import InputError

SERIES_NAME = re.compile(
    r"(series|variable|indicator)([ _]?(id|key|name|code))?|key|ticker|symbol|cdid", re.IGNORECASE
)
AREA_NAME = re.compile(r"(ref_?)?area|geo|country|entity|region|location", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"(.*[\W_])?(id|code|fips|permno|gvkey)|line", re.IGNORECASE)


def factorized(cells: Sequence[Cell] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's number among the distinct cells, and those in order of appearance."""
    codes, distinct = pd.factorize(
        cells if isinstance(cells, np.ndarray) else np.array(cells, object)
    )
    return codes, distinct


def combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number, from 0, for each distinct pair."""
    return factorized(first * (int(second.max()) + 1) + second)[0]


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each number first appears, given that they appear in order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def is_attribute(name: str) -> bool:
    """Whether a column so named describes an observation, and so never tells series apart."""
    patterns = (STATUS_NAME, REMARK_NAME, STAMP_NAME, CODE_ROW)
    return any(pattern.fullmatch(name) for pattern in patterns)


class Keys:
    """The columns that may name series. ``skip`` are those that have another part to play.

    Before the column ``values_from``, whole numbers may be codes, whatever their heading.
    """

    def __init__(
        self,
        header: list[str],
        columns: Sequence[Sequence[Cell]],
        skip: Sequence[int] = (),
        values_from: int = 0,
    ) -> None:
        self.header, self.size = header, len(columns[0])
        self.levels = cache(lambda at: factorized(columns[at]))
        self.free = [at for at in range(len(header)) if at not in skip]
        self.numeric = [at for at in self.free if _holds_numbers(columns[at])]
        usable = [
            at
            for at in self.free
            if not is_attribute(header[at]) and not FREQUENCY_NAME.fullmatch(header[at])
        ]
        texts = [at for at in usable if at not in self.numeric and any(self.levels(at)[1])]
        numbered = [
            at
            for at in usable
            if at in self.numeric
            and any(p.fullmatch(header[at]) for p in (_NUMBERED_NAME, SERIES_NAME, AREA_NAME))
        ]
        self.plain = [at for at in texts if not UNIT_NAME.fullmatch(header[at])]
        # Units and numbered codes serve only where the plain labels are not enough.
        self.reserve = [at for at in texts if at not in self.plain] + numbered
        self.coded = [
            at for at in usable if at < values_from and at in self.numeric and at not in numbered
        ]
        if self.plain and self.levels(self.plain[0])[1][0] != "":
            self._repeat_downwards(columns, self.plain[0])

    def _repeat_downwards(self, columns: Sequence[Sequence[Cell]], at: int) -> None:
        """A label written once stands for the blanks below it."""
        codes, labels = self.levels(at)
        written = (labels != "")[codes]
        if 2 * written.sum() <= self.size and written.sum() > 1:
            codes[:] = codes[np.maximum.accumulate(np.arange(self.size) * written)]

    def _holds_codes(self, at: int) -> bool:
        levels = self.levels(at)[1]
        return 2 * len(levels) <= self.size and all(text_of(each).isdecimal() for each in levels)

    def frequencies(self) -> np.ndarray:
        found = [at for at, name in enumerate(self.header) if FREQUENCY_NAME.fullmatch(name)]
        return self.groups(found[:1])

    def groups(self, keys: Sequence[int], within: np.ndarray | None = None) -> np.ndarray:
        codes = np.zeros(self.size, np.int64) if within is None else within
        for at in keys:
            codes = combined(codes, self.levels(at)[0])
        return codes

    def choose(self, periods: np.ndarray) -> list[int]:
        """The first column that tells the rows of a period apart, or else the fewest that do."""

        def count(keys: Sequence[int]) -> int:
            return int(self.groups(keys, periods).max()) + 1

        varying = [at for at in self.plain if len(self.levels(at)[1]) > 1]
        if count([]) == self.size:
            for pattern in (SERIES_NAME, AREA_NAME):
                if named := [at for at in varying + self.plain if pattern.match(self.header[at])]:
                    return named[:1]
            return self.plain[:1]
        if count(varying) < self.size:
            varying += self.reserve
        if 4 * count(varying) <= 3 * self.size:  # too many repeats to be stray duplicates
            varying += filter(self._holds_codes, self.coded)
        most = count(varying)
        if single := next(([at] for at in varying if count([at]) == most > count([])), None):
            return single
        for at in varying[::-1]:
            if count(fewer := [each for each in varying if each != at]) == most:
                varying = fewer
        return sorted(varying)

    def names(self, keys: Sequence[int]) -> tuple[np.ndarray, list[str]]:
        """Each row's series, by number, and the name of each."""
        codes = self.groups(keys)
        rows = first_rows(codes)
        words = [map(text_of, self.levels(at)[1][self.levels(at)[0][rows]]) for at in keys]
        names = [" ".join(" ".join(parts).split()) for parts in zip(*words, strict=True)]
        return codes, names or [""]

    def check_distinct(self, keys: Sequence[int], lines: Sequence[int]) -> None:
        """With the dates across, a series has one row for each of its frequencies."""
        if keys or self.plain:
            codes, names = self.names(keys or self.plain[:1])
            if pair := first_repeat(combined(codes, self.frequencies())):
                raise InputError(
                    f"lines {lines[pair[0]]} and {lines[pair[1]]} are duplicates: "
                    f"both are named {names[codes[pair[0]]]!r}"
                )


def first_repeat(codes: np.ndarray) -> tuple[int, int] | None:
    """The first row whose value came before, after the row where it did."""
    again = pd.Index(codes).duplicated()
    if not again.any():
        return None
    second = int(again.argmax())
    return int((codes == codes[second]).argmax()), second


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    """Judged from a sample; a stray word among numbers is reported when they are read."""
    sample = set(cells[:: len(cells) // 500 + 1])
    if all(is_missing(without_flag(cell)[0]) for cell in sample):
        sample = set(cells)
    present = [cell for cell in sample if not is_missing(without_flag(cell)[0])]
    return 2 * sum(map(is_number, present)) >= max(len(present), 1)
