"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import io
import re
import sys
from collections.abc import Callable, Iterator
from itertools import islice

from mcq.data.dates import looks_like_date
from mcq.data.formats import rows as limits
from mcq.data.formats.lines import Line
from mcq.data.formats.rows import Cell, Row, Sheet, as_cell, check_cells, collect
from mcq.errors import InputError

_LARGE = 2_000_000  # characters
_MOST_DATES = 50_000  # a table with more lines is a long one
_WIDE = 5  # cells in a line


def read_delimited(content: bytes, encoding: str | None) -> Sheet:
    text, guessed = _decode(content, encoding)
    if any(chr(code) in text for code in range(9)):
        raise InputError("this is a binary file, and of no format that can be read")
    if re.match(r"\s*<(!doctype|!--|html|head|body|\?xml|table|div)", text, re.IGNORECASE):
        raise InputError("this is a web page or XML; save the table as CSV or xlsx")
    if re.match(r'\s*(\[\s*)*\{\s*"[^"\n]*"\s*:', text):
        raise InputError("this is JSON; save the table as CSV or xlsx")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = declared[1] if declared else _delimiter(text[:200_000])
    clean = as_cell if "\u200b" in text or '="' in text else str.strip
    large, content = len(text) > _LARGE, text.encode(errors="replace")
    del text
    if content.count(delimiter.encode()) + content.count(b"\n") > limits.MAX_CELLS:
        check_cells(_count_cells(content, delimiter))
    rows = _split(content, delimiter, clean, large)
    if delimiter in ",\t" and clean is str.strip and content.count(b'"') % 2 == 0:
        rows = _split_lazily(content, delimiter, large)
    try:
        return Sheet(collect(rows), delimiter, guessed)
    except csv.Error as error:
        raise InputError(f"cannot split the text into cells; an open quote? ({error})") from None


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    chosen = encoding or "utf-8"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        chosen = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        chosen = "utf-16"
    elif encoding is None and (start := content[:400]).count(0) > len(start) / 4:
        chosen = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(chosen).replace("\ufeff", "").rstrip("\x1a"), False
    except (UnicodeError, LookupError) as error:
        if encoding or chosen != "utf-8":
            raise InputError(f"cannot read the text as {chosen}: {error}") from None
        return content.decode("cp1252", errors="replace"), True


def _count_cells(content: bytes, delimiter: str) -> int:
    """The cells' ends outside quotes, so that a refusal never has to build the cells."""
    import numpy as np

    mark, count, quotes, before = delimiter.encode()[-1], 0, 0, 10
    for start in range(0, len(content), 1 << 20):
        chunk = np.frombuffer(content[start : start + (1 << 20)], np.uint8)
        ends = chunk == mark
        if delimiter == " ":
            ends &= np.r_[before, chunk[:-1]] > 32
        depth = np.cumsum(chunk == ord('"'), dtype=np.int32) + quotes
        count += int(np.count_nonzero((ends | (chunk == 10)) & (depth & 1 == 0)))
        quotes, before = depth[-1], chunk[-1]
    return count


def _split(
    content: bytes, delimiter: str, clean: Callable[[str], Cell], large: bool
) -> Iterator[Row]:
    stream = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if reader.line_num > line + 1 and any(
            delimiter in part and looks_like_date(part.split(delimiter)[0])
            for cell in cells
            for part in cell.split("\n")[1:]
        ):
            raise csv.Error(f"a quote on line {line} swallows the rows below it")
        # A long table repeats its keys and dates, which need to be held only once.
        yield line, tuple(map(clean, map(sys.intern, cells) if large else cells))
        line = reader.line_num + 1


def _split_lazily(content: bytes, delimiter: str, large: bool) -> Iterator[Row]:
    """Below the last quote, wide lines of numbers are left whole."""
    end = content.find(b"\n", content.rfind(b'"') + 1) + 1
    lines = content.count(b"\n")
    if not end or lines > _MOST_DATES or content.count(delimiter.encode()) < _WIDE * lines:
        yield from _split(content, delimiter, str.strip, large)
        return
    yield from _split(content[:end], delimiter, str.strip, large)
    for line, text in enumerate(content[end:].splitlines(), len(content[:end].splitlines()) + 1):
        yield line, Line(text.decode(), delimiter)


def _delimiter(sample: str) -> str:
    lines = list(islice(io.StringIO(sample, newline=None), 200)) or [""]

    def dated(cell: str) -> bool:
        cell = cell.strip('" \t\n')
        return len(cell) < 80 and not re.search(r"[\t;|]", cell) and looks_like_date(cell)

    def score(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter, 8)[:8] for line in lines if delimiter in line]
        down = sum(any(map(dated, row)) for row in rows)
        across = max(sum(map(dated, line.split(delimiter, 60)[:60])) for line in lines[:10])
        return down + across * (across > 2), len(rows)

    if len(seen := [mark for mark in "\t;|," if sum(mark in line for line in lines) > 1]) == 1:
        return seen[0]
    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)  # commas come last: on a tie they are decimal marks
    return best if scores[best][1] > 1 or score(" ")[0] < 2 else " "
