"""A text file or a workbook as rows of cells, before any meaning is given to them."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from mcq.data.dates import looks_like_date
from mcq.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 10_000_000

Cell = str | float
Row = tuple[int, list[Cell]]  # the line number, and the cells


@dataclass
class Sheet:
    rows: list[Row]  # without the wholly empty ones
    delimiter: str = ""
    guessed_encoding: bool = False
    notes: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_sheet(path: Path, sheet: str | int | None, encoding: str | None) -> Sheet:
    """Tell the format from the content, since exports often carry the wrong extension."""
    if not path.exists() or path.is_dir():
        raise InputError("this is a folder, not a file" if path.is_dir() else "no such file")
    content = b""
    if not (too_large := path.stat().st_size > MAX_BYTES):
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # a pipe reports no size
    if too_large or len(content) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES // 10**6} MB")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, sheet)
    if sheet is not None:
        raise InputError("sheet= was given, but this is a text file, not a workbook")
    text, guessed = _decode(content, encoding)
    if re.search(r"[\x00-\x08]", text):
        raise InputError("this is a binary or compressed file, not CSV, TSV or Excel")
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text, re.IGNORECASE):
        raise InputError("this is a web page or XML; save the table as CSV or xlsx")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = declared[1] if declared else _delimiter(text[:500_000])
    _check_cells(text.count(delimiter) if delimiter != " " else 0)
    try:
        return Sheet(_collect(_split(text, delimiter)), delimiter, guessed)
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


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        if reader.line_num > line + 1 and any(
            looks_like_date(part.split(delimiter)[0]) and delimiter in part
            for cell in cells
            for part in cell.split("\n")[1:]
        ):
            raise csv.Error(f"a quote on line {line} swallows the rows below it")
        yield line, cells
        line = reader.line_num + 1


def _delimiter(sample: str) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        lines = islice(io.StringIO(sample, newline=None), 200)
        rows = [cells for line in lines if len(cells := line.split(delimiter)) > 1]
        dated = (any(looks_like_date(cell.strip('" \n')) for cell in row[:8]) for row in rows)
        return sum(dated), len(rows)

    best = max("\t;|,", key=score)  # commas come last: on a tie they are decimal marks
    return best if score(best)[1] > 1 or score(" ")[0] < 2 else " "


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the table is over the limit of {MAX_CELLS:,} cells")


def _collect(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    kept, count, width = [], 0, 0
    for line, values in rows:
        count += len(values) or 1
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            kept.append((line, cells))
            width = max(width, len(cells))
        _check_cells(max(count, width * len(kept)))
    return kept


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = value.replace("\u200b", "").strip()
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, int | float):
        return float(value)
    return "" if value is None else str(value)


def _workbook(content: bytes, sheet: str | int | None) -> Sheet:
    try:
        sheets = _xlsx(content) if content.startswith(b"PK") else _xls(content)
        names = list(sheets)
        if sheet is not None:
            name = dict(enumerate(names)).get(sheet) if isinstance(sheet, int) else sheet
            if name not in sheets:
                raise InputError(f"there is no sheet {sheet!r}; the sheets are {names}")
            return Sheet(_collect(enumerate(sheets[name], 1)))
        for name in names:
            rows = _collect(enumerate(sheets[name], 1))
            if sum(any(looks_like_date(text_of(c)) for c in row[:8]) for _, row in rows[:200]) > 1:
                note = f"read sheet {name!r} of {names}; choose another with sheet="
                return Sheet(rows, notes=[note] if len(names) > 1 else [])
        if len(names) > 1:
            raise InputError(f"found no dates in the sheets {names}; choose one with sheet=")
        return Sheet(rows)
    except ImportError:
        raise InputError("reading Excel needs: pip install 'mcq-harness[excel]'") from None
    except InputError:
        raise
    except Exception as error:  # the two libraries raise many unrelated types for a bad file
        raise InputError(f"not a readable workbook: damaged, or encrypted ({error})") from error


def _xlsx(content: bytes) -> dict[str, Iterator[Sequence[Any]]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never yields more than a member's declared size, so this sum is a true bound.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("this is a zip archive, not an xlsx workbook; unpack it first")
    import openpyxl

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some writers declare a wrong range
        yield from sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _xls(content: bytes) -> dict[str, Iterator[Sequence[Any]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    return {s.name: ([value(cell) for cell in row] for row in s.get_rows()) for s in book.sheets()}
