import os
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.data import cells
from mcq.errors import InputError, McqWarning

pytestmark = pytest.mark.filterwarnings("error::mcq.errors.McqWarning")

DATES = pd.date_range("1999-01-01", periods=14, freq="MS", name="date", unit="us")
CLEAN = pd.DataFrame({"gdp": 1200.5 + np.arange(14), "café": -np.arange(14) / 4}, DATES)
CLEAN.iloc[3, 1] = np.nan
TEXT = CLEAN.to_csv(lineterminator="\n")


def same(found, expected=CLEAN):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": TEXT.encode("utf-16-be"),
    "old mac": TEXT.replace("\n", "\r"),
    "semicolons": CLEAN.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "german thousands": CLEAN.to_csv(sep=";", decimal=",").replace(";12", ";1.2"),
    "thousands": CLEAN.to_csv(sep="\t").replace("\t12", "\t1,2"),
    "titles": "Report,,\nUpdated,2024-01-05\n2024\n\n" + TEXT + ",,\nSource: a bank\n",
    "units": TEXT.replace("date,", "when,").replace("café\n", "café\n-,USD bn,%\n"),
    "full width": TEXT.replace("1200.5", "\uff11200\uff0e5"),
    "descending": CLEAN[::-1].to_csv(),
    "row numbers": CLEAN.reset_index().to_csv(),
    "codes": TEXT.replace("café\n", "café\nTransform:,5,2\n"),
    "serial": CLEAN.set_axis((DATES - pd.Timestamp("1899-12-30")).days).to_csv(),
    "month ends": CLEAN.set_axis(DATES + pd.offsets.MonthEnd()).to_csv(),
    "two columns": CLEAN.set_index([DATES.year, DATES.month]).to_csv(index_label=["Year", "Month"]),
    **{marker: CLEAN.to_csv(na_rep=marker) for marker in ("NA", ".", "#N/A", "***", "n.a.")},
    **{
        form: CLEAN.to_csv(date_format=form)
        for form in (
            "%m/%d/%Y",
            "%d/%m/%y",
            "%Y%m",
            "%YM%m",
            "%b-%y",
            "%B %d, %Y",
            "%Y.%m",
            "%Y:%m",
        )
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, name):
    same(read(SAVED[name]))


@pytest.mark.parametrize(
    "dates",
    [
        "1999Q3|1999Q4|2000Q1|2000Q2",
        "Q3 1999|Q4 1999|Q1 2000|Q2 2000",
        "1999:3|1999:4|2000:1|2000:2",
        "1999.5|1999.75|2000|2000.25",
        "1999:III|1999:IV|2000:I|2000:II",
        "9/1/1999|12/1/1999|3/1/2000|6/1/2000",
    ],
)
def test_quarters_are_dated_by_their_first_day(read, dates):
    frame = read("t,x\n" + "".join(f"{date},1\n" for date in dates.split("|")))
    assert list(frame.index) == list(pd.date_range("1999-07-01", periods=4, freq="QS"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n1.5,2\n3.5,4\n", "no column of dates"),
        ("date,x\n1/1/2000,1\n1/2/2000,2\n1/3/2000,3\n", "day-first or month-first"),
        ("date;x\n2000;1,234\n2001;2,345\n", "decimals or thousands"),
        (TEXT + "2000-02-01,1,2\n", "duplicate date 2000-02-01 on lines 15 and 16"),
        (TEXT + "2000-05-01,1,2\n", "line 16: .*gap between 2000-02-01 and 2000-05-01"),
        (TEXT + "2000-13-01,1,2\n", "line 16.*not a date"),
        (TEXT + "2000-03-01,1,2,5\n", "line 16 has more cells"),
        (TEXT.replace("1203.5", "oops"), "line 5, column 'gdp': 'oops'"),
        (TEXT.replace("1203.5", "1e999"), "not a finite number"),
        (TEXT.replace("1203.5", '"1203.5'), "quote on line 5"),
        (TEXT.replace("café", "gdp"), "both named 'gdp'"),
        (TEXT.partition("\n")[2], "no header"),
        ("<html><body>Sign in", "web page"),
        (b"PK\x03\x04broken", "damaged"),
    ],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_options_settle_what_the_messages_ask(read):
    assert read("date,x\n1/1/2000,1\n1/2/2000,2\n", dayfirst=True).index[1].month == 2
    assert read("date;x\n2000;1,234\n2001;2,345\n", decimal=",")["x"].iloc[0] == 1.234
    assert read(TEXT + "2000-05-01,1,2\n", gaps="fill")["gdp"].isna().sum() == 2
    assert read(TEXT.replace("1203.5", "oops"), missing=["oops"])["gdp"].isna().sum() == 1
    assert read("a,b\n1.5,2\n3.5,4\n", date_column=False).to_numpy().tolist() == [
        [1.5, 2],
        [3.5, 4],
    ]
    assert read("x,y,t\n1,2,2000\n5,3,2001\n", date_column="t").index[1].year == 2001
    with pytest.warns(McqWarning, match="Windows-1252"):
        same(read(TEXT.encode("cp1252")))


def test_stacked_tables_and_declared_markers(read):
    text = "Missing data are indicated by -99.99.\nMonthly\n,a\n200001,1\n200002,2\n"
    frame = read(text + "\nAnnual\n,a\n2000,-99.99\n2001,4\n", block=1)
    np.testing.assert_equal(frame["a"].to_numpy(), [np.nan, 4])


def test_workbooks(tmp_path, monkeypatch):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["text"]}).to_excel(writer, sheet_name="Notes")
        CLEAN.to_excel(writer, sheet_name="Data", startrow=2, startcol=1)
    same(mcq.read_panel(path, sheet="Data"))
    with pytest.warns(McqWarning, match="sheet 'Data'"):
        same(mcq.read_panel(path))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        mcq.read_panel(path)


def test_size_limits(tmp_path, monkeypatch):
    (path := tmp_path / "large").touch()
    os.truncate(path, cells.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        mcq.read_panel(path)
    monkeypatch.setattr(cells, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2 * 10**6))
    with pytest.raises(InputError, match="unpacks to over"):
        mcq.read_panel(path)


@pytest.mark.parametrize(
    ("key", "options", "shape"),
    [
        ("fred-qd", {}, (242, 247)),
        ("gistemp", {}, (144, 18)),
        ("stock-watson", {"sheet": 1}, (204, 79)),
        ("french", {"block": 2}, (95, 25)),
        ("abg", {"sheet": "Data"}, (175, 2)),
        ("co2", {}, (272, 258)),
        ("uk-md", {}, (915, 110)),
    ],
)
def test_publishers_files(key, options, shape):
    try:
        path = mcq.data_file(key)
    except InputError:
        pytest.skip(f"{key} is not in MCQ_DATA or the cache")
    assert mcq.read_panel(path, **options).shape == shape
