"""The spellings of a number, of its flag and of a missing value."""

import math
import re
from collections.abc import Iterable

from mcq.errors import InputError

Cell = str | float

_MISSING = re.compile(
    r"[-.*?\u2013\u2014\u2026:]*|#?n[./ ]?[ad]\.?|nan|null|none|missing|<na>|#n/a n/a"
    r"|#(nv|value!|div/0!|num!|ref!|null!|name\?)|no data|\(n/?a\)|\[[a-z]\]",
    re.IGNORECASE,
)
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?=[{decimal}]?\d)([1-9]\d{{0,2}}([{group} '](\d\d,)*\d{{3}})+|\d*)"
        rf"([{decimal}]\d*)?([eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_SIMPLE = re.compile(r"-?\d{1,20}(\.\d+)?")
# Letters that could be a scale, as in 5k or 1.2 bn, are no flags.
_FLAGGED = re.compile(
    r"(.*?[\d%:.])(?:\s*[(\[](?!(?:k|m|mn|bn)[)\]])([a-z]{1,3}|\d)[)\]]"
    r"|\s+(?!bn)([bcdefinprsuvz]{1,3})|([pre])|\s*([*\u2020\u2021]+))|(:)\s+([@|a-z]{1,3})",
    re.IGNORECASE,
)
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in b"0123456789+-.,"}  # full-width forms
    | dict.fromkeys("$€£¥%", "")
)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def to_number(cell: Cell, decimal: str) -> float | None:
    """The finite number that ``cell`` spells with this decimal mark, or None."""
    if isinstance(cell, str):
        spelling = _SPELLINGS[decimal]
        if not spelling.fullmatch(cell):
            cell = cell.translate(_PLAIN).strip(" '")
            cell = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", cell)  # accountants' negatives
            if not spelling.fullmatch(cell):
                return None
        for mark in " '" + ("," if decimal == "." else "."):
            cell = cell.replace(mark, "")
        cell = float(cell.replace(",", "."))
    return cell if math.isfinite(cell) else None


def without_flag(cell: Cell) -> tuple[Cell, str]:
    """A cell such as "1.8 (p)" or ": c" as its value and its flag."""
    if isinstance(cell, str) and len(cell) < 50 and (found := _FLAGGED.fullmatch(cell)):
        value, flag = filter(None, found.groups())
        return value, flag
    return cell, ""


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str) and _SIMPLE.fullmatch(cell):
        return True
    cell = without_flag(cell)[0]
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, Cell]], delimiter: str) -> str:
    """The mark shown by the cells that can be read only one way; 1,234 can be read in two."""
    votes = {".": 0, ",": 0}
    doubt = None
    for line, cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        cell = without_flag(cell)[0]
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            votes["," if point is None else "."] += 1
            if max(votes.values()) > 100:
                break
        elif point != comma and ("," in str(cell) or delimiter == ";"):
            doubt = doubt or (line, cell)
    if doubt and not any(votes.values()):
        raise InputError(
            f"line {doubt[0]}: the mark in {doubt[1]!r} could separate decimals or thousands; "
            "pass decimal='.' or decimal=','"
        )
    return "," if votes[","] > votes["."] else "."
