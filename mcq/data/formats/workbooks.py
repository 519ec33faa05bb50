"""Workbooks (xlsx, xlsm, xls, ods), read as a spreadsheet shows them."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import repeat
from typing import Any

from mcq.data.dates import looks_like_date
from mcq.data.formats import rows as limits
from mcq.data.formats.rows import (
    Cell,
    Row,
    Sheet,
    UnfitOption,
    as_cell,
    check_cells,
    collect,
    engine,
    text_of,
)
from mcq.data.numbers import is_number
from mcq.errors import InputError

# By name, what yields a sheet's rows and records on the Sheet whatever else it meets.
Readers = dict[str, Callable[[Sheet], Iterator[Row]]]

_NO_VALUE = re.compile(rb"f>\s*(<(\w+:)?v\s*/>|<(\w+:)?v></(\w+:)?v>)?\s*</(\w+:)?c>|<f [^>]*/>")
_EMPTY_SHEET = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    "<sheetData/></worksheet>"
)


def read_workbook(content: bytes, kind: str, wanted: str | int | None) -> Sheet:
    readers = {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](content)
    names = list(readers)

    def read(name: str) -> Sheet:
        sheet = Sheet([], format=f"{kind}, sheet {name!r}")
        sheet.rows = collect(readers[name](sheet))
        return sheet

    if wanted is not None:
        name = dict(enumerate(names)).get(wanted) if isinstance(wanted, int) else wanted
        if name not in readers:
            raise UnfitOption(f"there is no sheet {wanted!r}; the sheets are {names}", "sheet")
        return read(name)
    if len(names) == 1:
        return read(names[0])
    for name in names:
        if _holds_series((sheet := read(name)).rows[:200]) or len(sheet.unsaved_formulas) > 2:
            sheet.notes.append(f"read sheet {name!r} of {names}; choose another with sheet=")
            return sheet
    raise InputError(f"found no dates in the sheets {names}; choose one with sheet=")


def _holds_series(rows: list[Row]) -> bool:
    """A cover sheet has a date or two as well, but no numbers beside or below them."""
    down = beside = 0
    for (_, row), (_, below) in zip(rows, [*rows[1:], (0, ())], strict=False):
        dated = [looks_like_date(text_of(cell)) for cell in row[:40]]
        if sum(dated) > 2 and (any(map(is_number, below)) or len(rows) > 3):
            return True
        if any(dated):
            down += 1
            beside += any(map(is_number, row[dated.index(True) + 1 :] or row[: dated.index(True)]))
    return beside > 1 or down > 10


@lru_cache(maxsize=256)
def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _percent(value: float, sheet: Sheet, line: int) -> float:
    sheet.percent_lines.add(line)
    return float(f"{100 * value:.15g}")


def _survey(archive: zipfile.ZipFile, member: str, cell_tag: bytes) -> tuple[int, bool]:
    """The cells in a sheet's XML, up to the limit, and whether a formula may lack its value."""
    count, doubtful, rest = 0, False, b""
    tags: list[bytes] = []
    with archive.open(member) as stream:
        while count <= limits.MAX_CELLS and (chunk := stream.read(1 << 22)):
            if not tags and (found := re.search(cell_tag, rest + chunk)):
                tags = [found[1] + end for end in (b" ", b">")]
            chunk = rest + chunk
            count += sum(chunk.count(tag) - rest.count(tag) for tag in tags)
            doubtful = doubtful or (
                (b"f>" in chunk or b"<f " in chunk) and bool(_NO_VALUE.search(chunk))
            )
            rest = chunk[-200:]
    return count, doubtful


def _xlsx(content: bytes) -> Readers:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = [name for name in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", name)]
    surveys = {name: _survey(archive, name, rb"(<(?:\w+:)?c)[ >]") for name in members}
    check_cells(min((count for count, _ in surveys.values()), default=0))
    if large := [name for name, (count, _) in surveys.items() if count > limits.MAX_CELLS]:
        # On opening, openpyxl may parse every sheet; a small one must not pay for the others.
        with zipfile.ZipFile(smaller := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _EMPTY_SHEET if name in large else archive.read(name))
        content = smaller.getvalue()
    openpyxl = engine("openpyxl", "openpyxl", "excel")

    def load(values: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    def cells_of(worksheet: Any) -> Any:
        worksheet.reset_dimensions()  # some writers declare a wrong range
        return worksheet.iter_rows()

    def rows(worksheet: Any, sheet: Sheet) -> Iterator[Row]:
        count, doubtful = surveys.get(worksheet._worksheet_path, (0, True))
        check_cells(count)
        sheet.serials_from_1904 = book.epoch.year == 1904
        formulas = cells_of(load(False)[worksheet.title]) if doubtful else repeat(())
        for line, (row, typed) in enumerate(zip(cells_of(worksheet), formulas, strict=False), 1):
            for cell, formula in zip(row, typed, strict=False):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    sheet.unsaved_formulas.setdefault(line, formula.coordinate)
            yield line, tuple(shown(cell, sheet, line) for cell in row)

    def shown(cell: Any, sheet: Sheet, line: int) -> Cell:
        if cell.data_type == "n" and cell.value is not None and _is_percent(cell.number_format):
            return _percent(cell.value, sheet, line)
        return as_cell(cell.value)

    book = load(True)
    return {worksheet.title: partial(rows, worksheet) for worksheet in book.worksheets}


def _xls(content: bytes) -> Readers:
    xlrd = engine("xlrd", "xlrd", "excel")
    book = xlrd.open_workbook(
        file_contents=content, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )
    percents = {key for key, each in book.format_map.items() if _is_percent(each.format_str or "")}

    def shown(cell: Any, sheet: Sheet, line: int) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and not sheet.notes:
            sheet.notes.append(
                f"line {line} has empty text, as a formula with no saved value does; "
                "such cells are read as missing"
            )
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return as_cell(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER and book.xf_list[cell.xf_index].format_key in percents:
            return _percent(cell.value, sheet, line)
        return as_cell(cell.value)

    def rows(worksheet: Any, sheet: Sheet) -> Iterator[Row]:
        sheet.serials_from_1904 = book.datemode == 1
        for line, row in enumerate(worksheet.get_rows(), 1):
            while row and row[-1].ctype == xlrd.XL_CELL_BLANK:  # formatted, but empty
                row.pop()
            yield line, tuple(shown(cell, sheet, line) for cell in row)

    return {worksheet.name: partial(rows, worksheet) for worksheet in book.sheets()}


def _ods(content: bytes) -> Readers:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_cells(_survey(archive, "content.xml", rb"(<\w+:table-cell)[ >]")[0])
    load = engine("odf.opendocument", "odfpy", "excel").load
    from odf import table, teletype

    with contextlib.redirect_stdout(complaints := io.StringIO()):
        book = load(io.BytesIO(content)).spreadsheet
    if complaints.getvalue():  # odfpy prints a parsing error, and goes on with half the table
        raise ValueError("its XML is broken")

    def attributes(element: Any) -> dict[str, str]:
        return {name: value for (_, name), value in element.attributes.items()}

    def shown(cell: Any, facts: dict[str, str], sheet: Sheet, line: int) -> Cell:
        kind = facts.get("value-type")
        if kind in ("float", "currency", "percentage") and "value" in facts:
            value = float(facts["value"])
            return _percent(value, sheet, line) if kind == "percentage" else value
        if kind == "date":
            return facts["date-value"][:10]
        if kind == "boolean":
            return float(facts["boolean-value"].lower() == "true")
        paragraphs = [child for child in cell.childNodes if child.tagName == "text:p"]
        if "formula" in facts and kind is None and not paragraphs:
            sheet.unsaved_formulas.setdefault(line, f"on line {line}")
        return as_cell(" ".join(map(teletype.extractText, paragraphs)))

    def rows(worksheet: Any, sheet: Sheet) -> Iterator[Row]:
        origins = map(attributes, book.getElementsByType(table.NullDate))
        sheet.serials_from_1904 = any(o.get("date-value", "").startswith("1904") for o in origins)
        line = 1
        for row in worksheet.getElementsByType(table.TableRow):
            cells: list[Cell] = []
            width = 0
            for cell in (each for each in row.childNodes if each.tagName.endswith("table-cell")):
                facts = attributes(cell)
                times = int(facts.get("number-columns-repeated", 1))
                # Blanks are repeated out to the sheet's edge, so they are added only when needed.
                if (value := shown(cell, facts, sheet, line)) != "":
                    check_cells(width + times)
                    cells += [""] * (width - len(cells)) + [value] * times
                width += times
            times = int(attributes(row).get("number-rows-repeated", 1))
            if cells:
                check_cells(times * len(cells))
                yield from zip(range(line, line + times), repeat(tuple(cells)))
            line += times

    tables = book.getElementsByType(table.Table)
    return {each.getAttribute("name"): partial(rows, each) for each in tables}
