import bz2
import gzip
import io
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest

from mcq.data import cells
from mcq.data.formats import rows
from mcq.errors import InputError, McqWarning

pytestmark = pytest.mark.filterwarnings("error::mcq.errors.McqWarning")

DATES = pd.date_range("2015", periods=6, freq="QS", name="date", unit="us")
CLEAN = pd.DataFrame({"a": [1.1, 2, np.nan, 4, 5, 6], "b": [5.2, 0, 0, 0, -1, 0.5]}, DATES)
TEXT = CLEAN.to_csv().encode()
LONG = CLEAN.melt(ignore_index=False).reset_index().astype({"variable": "category"})


def saved(write, **options):
    write(stream := io.BytesIO(), **options)
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return stream.getvalue()


def workbook(*lines):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in lines:
        book.active.append(line)
    return book


def old_workbook(values, from_1904=False):
    """An xls file with a column of dates and a column "a". A value is (number, format number)."""

    def record(kind, layout="", *fields):
        body = struct.pack("<" + layout, *fields)
        return struct.pack("<HH", kind, len(body)) + body

    def opening(part):
        return record(0x809, "HHHHII", 0x600, part, 0, 1997, 0, 0)

    def cell(row, column, value):
        if isinstance(value, str):
            return record(
                0x204, f"HHHHB{len(value)}s", row, column, 0, len(value), 0, value.encode()
            )
        number, style = value
        if isinstance(number, bytes):  # a formula, with these bytes as its saved result
            return record(0x6, "HHH8sHIH", row, column, style, number, 0, 0, 0)
        return record(0x203, "HHHd", row, column, style, number)

    head = opening(0x5) + record(0x42, "H", 1200) + record(0x22, "H", from_1904)
    head += record(0x31, "HHHHHI BB1s", 200, 0, 0x7FFF, 400, 0, 0, 1, 0, b"A")
    head += b"".join(record(0xE0, "HHH14x", 0, style, 0) for style in range(15))
    head += record(0x85, "IHBB1s", len(head) + 17, 0, 1, 0, b"s") + record(0xA)
    lines = enumerate([("date", "a"), *values])
    cells = b"".join(cell(row, *each) for row, line in lines for each in enumerate(line))
    stream = (head + opening(0x10) + cells + record(0xA)).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiI4x", name, len(name), kind, 1, -1, -1, child, start, size
        )

    # The container: a header, then sectors for the allocation table, the directory and the stream.
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16xHHHHH10x8i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = [(header + bytes(4), b"\xff"), (chain, b"\xff"), (directory, b"\0")]
    return b"".join(part.ljust(512, filler) for part, filler in sectors) + stream


FORMATS = {
    "gzip": ("gzip", lambda: gzip.compress(TEXT)),
    "bzip2": ("bz2", lambda: bz2.compress(TEXT)),
    "zip": ("zipfile", lambda: zipped(API_GDP=TEXT, Metadata_Country="a,b\n1,2\n")),
    "parquet": ("pyarrow", lambda: saved(CLEAN.to_parquet)),
    "parquet periods": ("pyarrow", lambda: saved(CLEAN.astype("f4").to_period().to_parquet)),
    "parquet long": ("pyarrow", lambda: saved(LONG.to_parquet)),
    "stata": ("pandas", lambda: saved(CLEAN.astype("f4").to_stata, convert_dates={"date": "tq"})),
    "stata long": (
        "pandas",
        lambda: saved(LONG.to_stata, convert_dates={"date": "td"}, version=118),
    ),
    "ods": ("odf", lambda: saved(CLEAN.to_excel, engine="odf")),
    "xlsx across": ("openpyxl", lambda: saved(CLEAN.T.to_excel)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_table_and_its_damage_is_an_input_error(read, name):
    pytest.importorskip(FORMATS[name][0])
    content = FORMATS[name][1]()
    pd.testing.assert_frame_equal(read(content), CLEAN, check_freq=False, check_exact=True)
    with pytest.raises(InputError, match="damaged"):
        read(content[: len(content) // 2])


@pytest.mark.parametrize("name", FORMATS)
def test_the_cell_limit_holds_in_each_format(read, name, monkeypatch):
    pytest.importorskip(FORMATS[name][0])
    monkeypatch.setattr(rows, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read(FORMATS[name][1]())


def test_limits_count_unpacked_bytes_and_true_cells(read, monkeypatch):
    monkeypatch.setattr(rows, "MAX_CELLS", 10)
    assert read('date,"a' + ",b" * 20 + '"\n2015,1\n2016,2\n').shape == (2, 1)
    assert read("date        a\n2015        1\n2016        2\n").shape == (2, 1)
    book = workbook(*[[1] * 4] * 4)
    small = book.create_sheet("small")
    for line in (["date", "a"], [2015, 1], [2016, 2]):
        small.append(line)
    assert read(saved(book.save), sheet="small").shape == (2, 1)
    monkeypatch.setattr(cells, "MAX_BYTES", 10**6)
    for content in (gzip.compress(bytes(2 * 10**6)), zipped(a=bytes(2 * 10**6))):
        with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
            read(content)


def test_a_zip_of_several_tables_needs_a_name(read):
    with pytest.raises(InputError, match="holds 2 tables"):
        read(zipped(one=TEXT, two=TEXT))
    assert read(zipped(one="", two=TEXT), sheet="two.csv").shape == CLEAN.shape


def test_percentages_are_read_as_shown(read):
    book = workbook(["date", "a"], [2015, 0.052], [2016, "5.3%"], [2017, 5.4], [2018, 0.07])
    for row, style in {2: "0.0%", 4: '0.0"%"', 5: "0%"}.items():
        book.active.cell(row, 2).number_format = style
    with pytest.warns(McqWarning, match="as shown"):
        assert list(read(saved(book.save))["a"]) == [5.2, 5.3, 5.4, 7]


def test_an_ods_percentage_and_its_repeated_cells(read):
    pytest.importorskip("odf")
    source = zipfile.ZipFile(io.BytesIO(saved(CLEAN.to_excel, engine="odf")))
    edge = b'<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            content = source.read(name).replace(b'"float"', b'"percentage"')
            copy.writestr(name, content.replace(b"</table:table-row>", edge))
    with pytest.warns(McqWarning, match="as shown"):
        np.testing.assert_allclose(read(stream.getvalue()), 100 * CLEAN)


def test_a_formula_without_a_value_is_no_missing_value(read):
    lines = [["date", "a"], [2015, 1], [2016, 2]]
    assert len(read(saved(workbook(["=TODAY()"], *lines).save))) == 2
    with pytest.raises(InputError, match="formula in the cell B4 has no saved value"):
        read(saved(workbook(*lines, [2017, "=B3*2"]).save))


def test_serials_count_from_the_workbook_s_own_origin(read):
    book = workbook(["date", "a"], *([(day - pd.Timestamp("1904")).days, 1] for day in DATES))
    book.epoch = pd.Timestamp("1904").to_pydatetime()
    assert list(read(saved(book.save)).index) == list(DATES)


GENERAL, PERCENT, DATE = 0, 10, 14


@pytest.mark.parametrize("style", [GENERAL, DATE])
@pytest.mark.parametrize("origin", ["1899-12-30", "1904-01-01"])
def test_xls_dates_count_from_the_workbook_s_own_origin(read, origin, style):
    pytest.importorskip("xlrd")
    lines = [(((day - pd.Timestamp(origin)).days, style), (1, GENERAL)) for day in DATES]
    assert list(read(old_workbook(lines, origin.startswith("1904"))).index) == list(DATES)


def test_xls_percentages_and_formulas_are_read_as_shown(read):
    pytest.importorskip("xlrd")
    saved_result, no_result = struct.pack("<d", 0.07), b"\x03\0\0\0\0\0\xff\xff"
    values = [(0.052, PERCENT), "5.3%", (5.4, GENERAL), (saved_result, PERCENT)]
    with pytest.warns(McqWarning, match="as shown"):
        frame = read(old_workbook(zip(map(str, range(2015, 2019)), values, strict=True)))
    assert list(frame["a"]) == [5.2, 5.3, 5.4, 7]
    with pytest.warns(McqWarning, match="line 3 .* formula with no saved value"):
        frame = read(old_workbook([("2015", (1, GENERAL)), ("2016", (no_result, GENERAL))]))
    assert frame["a"].isna().tolist() == [False, True]
