import bz2
import gzip
import io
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
