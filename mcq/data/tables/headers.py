"""Which of the rows above the data names its columns."""

import re
from collections import Counter
from collections.abc import Sequence

from mcq.data.dates import parse
from mcq.data.formats.rows import Cell, Row, text_at, text_of
from mcq.data.numbers import is_number
from mcq.data.tables.table import DATE_NAME, STATUS_NAME
from mcq.errors import InputError

_DESCRIPTIVE = re.compile(
    r"transform|tcode|factors|(pre)?units?\b|.*\bdesc|source|#|(.*\W)?note|comment|.*updated?\b"
    r"|(.*\W)?release\b",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\W+|[(\[].*[)\]]|(%|percent|pct|index|level|usd|eur|gbp|bn|mn|[bm]illions?|thousands?)( .*)?"
    r"|in \W+|(index,? )?\d{4} ?= ?100",
    re.IGNORECASE,
)


def header_row(above: list[Row], column: int, width: int) -> int:
    """Its position in ``above``; ``column`` holds the dates."""
    labels = [text_at(row, column) for _, row in above]
    values = [_values(row, column) for _, row in above]
    wide = [at for at, texts in enumerate(values) if 2 * len(texts) >= max(width - 1, 1)]
    if named := [
        at for at, label in enumerate(labels) if DATE_NAME.fullmatch(label) and values[at]
    ]:
        return named[-1]
    stamps = [at for at in wide if labels[at] and all(map(_is_day, values[at]))]
    plain = [at for at in wide if not _DESCRIPTIVE.match(labels[at]) and at not in stamps]
    worded = [at for at in plain if not all(map(is_number, values[at]))]
    naming = [at for at in worded if not all(map(_UNIT.fullmatch, values[at]))]
    if flagged := [at for at in naming if STATUS_NAME.fullmatch(values[at][-1]) and not labels[at]]:
        return flagged[0]
    if naming and labels[naming[-1]].endswith(":") and not labels[naming[0]]:
        return naming[0]  # the rest are attributes, as in "Collection:"
    if naming and stamps and naming[-1] < stamps[-1]:
        # A list of attributes, ending in the date of release, opens with the names.
        return max(naming, key=lambda at: len(values[at]))
    if choices := naming or worded or plain or [at for at in wide if at not in stamps] or wide:
        return choices[-1]
    raise InputError("found no header above the data; add a row of column names")


def names(
    header: Sequence[Cell], above: list[Row], column: int, below: Sequence[Cell] = ()
) -> list[str]:
    """The header's names. One that would repeat is completed by the words above, or else below."""
    found = [" ".join(text_of(cell).split()) for cell in header]
    counts = Counter(name for at, name in enumerate(found) if at != column)
    repeated = [at for at, name in enumerate(found) if name and counts[name] > 1 and at != column]
    tiers = [
        [text_at(row, at) if at != column else "" for at in range(len(found))]
        for _, row in above
        if len(_values(row, column)) > 1 or (not text_at(row, column) and not row[0])
    ]
    if not all(any(tier[at] for tier in tiers) for at in repeated):
        for tier in tiers:  # merged cells: a word stands for the columns to its right
            for at in range(1, len(tier)):
                tier[at] = tier[at] or tier[at - 1]
    completed = list(found)
    for at in repeated:
        completed[at] = " ".join(" ".join([*(tier[at] for tier in tiers), found[at]]).split())
    if len({completed[at] for at in repeated}) < len(repeated):
        for at in repeated:
            completed[at] = f"{completed[at]} {text_at(below, at)}".strip()
    return completed


def _values(row: Sequence[Cell], column: int) -> list[str]:
    return [text_of(cell) for at, cell in enumerate(row) if at != column and cell != ""]


def _is_day(text: str) -> bool:
    period = parse(text, False) or parse(text, True)
    return period is not None and not period.frequency and not is_number(text)
