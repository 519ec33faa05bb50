"""Made-up numbers in publishers' layouts."""
# ruff: noqa: E501

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.data.several import read_panels
from mcq.errors import InputError, McqWarning

pytestmark = pytest.mark.filterwarnings("error::mcq.errors.McqWarning")

LAYOUTS = Path(__file__).with_name("layouts")
NORTH, BOTH = ["North"], ["North", "South"]


@pytest.mark.parametrize(
    ("file", "options", "step", "names", "warning"),
    [
        ("long.csv", {}, "QS", BOTH, ""),
        ("long.csv", {"series_column": "code", "value_column": 3}, "QS", ["N", "S"], ""),
        ("long-sdmx.csv", {}, "QS", BOTH, ""),
        ("across-years.csv", {}, "YS", BOTH, ""),
        ("across-years.csv", {"series_column": "Country Code"}, "YS", ["NOR", "SOU"], ""),
        ("two-frequencies.csv", {}, "QS", NORTH, "left out the annual"),
        ("header-then-stamp.csv", {}, "MS", NORTH, ""),
        ("year-quarter-digits.csv", {}, "QS", NORTH, ""),
        ("year-dot-month.csv", {}, "MS", NORTH, ""),
        ("year-and-period.tsv", {}, "MS", NORTH, "left out the annual"),
        ("year-written-once.csv", {}, "QS", NORTH, ""),
        ("nordic-quarters.csv", {}, "QS", NORTH, ""),
        ("provisional.csv", {}, "QS", NORTH, ""),
        ("stray-last-row.csv", {}, "MS", NORTH, "line 26 (2016-12-09)"),
        ("stacked-header.csv", {}, "QS", ["Stock Index Price", "Real Index Price"], ""),
        ("year-by-month.csv", {"stack": True}, "MS", ["value"], ""),
    ],
)
def test_each_kind_gives_the_same_series(file, options, step, names, warning):
    with warnings.catch_warnings(record=True) as log:
        warnings.simplefilter("always")
        frame = mcq.read_panel(LAYOUTS / file, **options)
    assert [warning in str(each.message) for each in log] == [True] * bool(warning)
    rows = 24 if step == "MS" else 8
    assert list(frame) == names
    assert list(frame.index) == list(pd.date_range("2015", periods=rows, freq=step))
    np.testing.assert_allclose(frame, np.add.outer(np.arange(rows) / 10, [1.1, 5.1][: len(names)]))


def test_flags_other_frequencies_and_sparse_series():
    flagged = mcq.read_panel(LAYOUTS / "across-flags.tsv")
    assert flagged.count().to_dict() == {"North": 7, "South": 7}
    assert flagged.attrs["flags"]["South"] == {"2016-10-01": "p"}
    years = mcq.read_panel(LAYOUTS / "two-frequencies.csv", frequency="annual")
    assert list(years["North"]) == [1.25, 1.65]
    assert mcq.read_panel(LAYOUTS / "year-by-month.csv").shape == (2, 12)
    with pytest.warns(McqWarning, match="converted monthly to quarterly"):
        quarters = mcq.read_panel(LAYOUTS / "quarterly-in-monthly.csv", frequency="quarterly")
    np.testing.assert_allclose(quarters["South"], 5.1 + np.arange(8) / 10)


# The text, then the first date, the frequency, and the series, each of which runs 1, 2, 3.
PUBLISHED = {
    "ONS": (
        '"Title","GDP: £m"\n"CDID","ABMI"\n"Source dataset ID","QNA"\n"PreUnit","£"\n"Unit","m"\n'
        '"Release date","23-12-2024"\n"Next release","13 February 2025"\n"Important notes",""\n'
        '"2014","9"\n"2015","9"\n"2015 Q1","8"\n"2015 JAN","1"\n"2015 FEB","2"\n"2015 MAR","3"\n',
        "2015-01 monthly", ["GDP: £m"],
    ),
    "ONS data set": (
        "Title,GDP,Wealth,CPI\nCDID,A,B,C\nPreUnit,,,\nUnit,m,m,\nRelease Date,"
        "1-12-2024,1-12-2024,1-12-2024\nNext release,TBA,TBA,TBA\nImportant Notes,,,\n"
        "2014,9,9,\n2015,9,9,\n2015 Q1,1,,1\n2015 Q2,2,,2\n2015 Q3,3,,3\n",
        "2015-01 quarterly", ["GDP", "CPI"],
    ),
    "Shiller": (
        "Stock Market Data,,,,,,,\nAn author,,,,,,,Cyclically\n,,,,Real,,,Adjusted\n,S&P,,,Total,,,\n"
        ",Comp.,Date  ,Real,Return,,,Ratio\nDate,P,Fraction,Price,Price,,,CAPE\n"
        "1871.09,1,1,1,1,,,1\n1871.1,2,2,2,2,,,2\n1871.11,3,3,3,3,,,3\n,Nov price is a close,,,,,,\n",
        "1871-09 monthly", ["P", "Fraction", "Real Price", "Real Total Return Price", "CAPE"],
    ),
    "yfinance": (
        "Price,Close,Open\nTicker,SPY,SPY\nDate,,\n2015-01-05 00:00:00-05:00,1,1\n"
        "2015-01-12 00:00:00-05:00,2,2\n2015-01-19 00:00:00-05:00,3,3\n2015-01-21,4,4\n",
        "2015-01-05 weekly", ["Close SPY", "Open SPY"],
    ),
    "Yahoo, newest first": (
        'Date,Close\n"Mar 9, 2015",4\n"Mar 1, 2015",3\n"Feb 1, 2015",2\n"Jan 1, 2015",1\n',
        "2015-01 monthly", ["Close"],
    ),
    "World Bank DataBank": (
        "Series Name,Series Code,Country Name,Country Code,2015 [YR2015],2016 [YR2016],"
        '2017 [YR2017]\nGDP,NY,"Korea, Rep.",KOR,1,2,3\nGDP,NY,Peru,PER,1,2,3\n'
        "CPI,FP,Peru,PER,1,2,3\n,,,,,,\nData from database: WDI,,,,,,\nLast Updated: 12/16/2024,,,,,,\n",
        "2015 annual", ["GDP Korea, Rep.", "GDP Peru", "CPI Peru"],
    ),
    "World Bank, long": (
        "Country Name,Country Code,Year,Value\n"
        + "".join(f"{c},{c[:2]},{2014 + k},{k}\n" for c in ("Peru", "Chad") for k in (3, 2, 1)),
        "2015 annual", ["Peru", "Chad"],
    ),
    "Eurostat SDMX": (
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + "".join(
            f"ESTAT:X(1.0),20/12/24 23:00:00,A,{unit},AT,{2014 + k},{k},{'p' * (k == 3)}\n"
            for unit in ("EUR", "PC") for k in (1, 2, 3)
        ),
        "2015 annual", ["EUR", "PC"],
    ),
    "Eurostat, two frequencies": (
        "freq,unit,geo\\TIME_PERIOD\t2015 \t2015-Q1 \t2015-Q2 \t2015-Q3 \n"
        "A,PC,AT\t9 \t: \t: \t: z\nQ,PC,AT\t: c\t1 \t2 bep\t3 p\nQ,PC,BE\t: \t1 \t2 \t3 \n",
        "2015-01 quarterly", ["AT", "BE"],
    ),
    "Eurostat sheet": (
        "Data extracted on 01/02/2024,,,,,,\nLast updated:,31/01/2024 11:00,,,,,\nTIME,2015,,2016,,2017,\n"
        "GEO (Labels),,,,,,\nSpain,1,,2,p,3,p\nItaly,1,,2,,3,\n\nSpecial value,,,,,,\n"
        ":,not available,,,,,\n",
        "2015 annual", ["Spain", "Italy"],
    ),
    "ECB portal": (
        '"DATE","TIME PERIOD","HICP (ICP.A.U2)"\n'
        + "".join(f'"{2014 + k}-12-31","{2014 + k}","{k}"\n' for k in (1, 2, 3)),
        "2015 annual", ["HICP (ICP.A.U2)"],
    ),
    "ECB, one series": (
        "KEY,FREQ,REF_AREA,A,B,C,D,E,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE_COMPL\n"
        + "".join(f'ICP.M.U2,M,U2,N,000000,4,x,y,2015-0{k},{k},A,1,"a; b, c"\n' for k in (1, 2, 3)),
        "2015-01 monthly", ["ICP.M.U2"],
    ),
    "BLS flat file": (
        "series_id   \tyear\tperiod\t   value\tfootnote_codes\n"
        + "".join(f"{s}  \t2015\tQ0{k}\t   {k}\t\n" for s in ("A1", "B1") for k in (1, 2, 3, 5))
        + "C1\t2015\tS01\t9\tP\nC1\t2015\tS03\t9\t\n",
        "2015-01 quarterly", ["A1", "B1"],
    ),
    "BLS with labels": (
        "Series ID,Year,Period,Label,Value\nCU0,2015,M11,2015 Nov,1\nCU0,2015,M12,2015 Dec,2\n"
        "CU0,2015,M13,2015 Annual,9\nCU0,2016,M01,2016 Jan,3(P)\n",
        "2015-11 monthly", ["CU0"],
    ),
    "Bundesbank": (
        '"";BBK01.A;BBK01.A_FLAGS;BBK01.B;BBK01.B_FLAGS\n"";Rendite;;Zins;\nEinheit;% p.a.;;% p.a.;\n'
        "Dimension;Eins;;Eins;\nStand vom;02.10.2018 13:40:39 Uhr;;02.10.2018 13:40:39 Uhr;\n"
        '2015-01;1,0;;1,0;\n2015-02;2,0;;2,0;\n2015-03;3,0;Vorläufiger Wert;3,0;\n"";Bemerkung;;;\n',
        "2015-01 monthly", ["BBK01.A", "BBK01.B"],
    ),
    "ONS, released on different days": (
        "Title,GDP,CPI\nRelease Date,20-12-2024,23-12-2024\n2014,9,9\n2015,9,9\n"
        "2015 Q1,1,1\n2015 Q2,2,2\n2015 Q3,3,3\n",
        "2015-01 quarterly", ["GDP", "CPI"],
    ),
    "a span in the title": (
        "From,2015-01-01,2017-12-31\nEntity,Code,Year,x\n"
        + "".join(f"{c},{c[0]},{2014 + k},{k}\n" for c in ("Peru", "Chad") for k in (1, 2, 3)),
        "2015 annual", ["Peru", "Chad"],
    ),
    "ECB warehouse": (
        "Data Source in SDW: null\n,ICP.M.U2\n,Euro area\nCollection:,Average of observations\n"
        "Period\\Unit:,[Percentage change ]\n2015Mar,3\n2015Feb,2\n2015Jan,1\n",
        "2015-01 monthly", ["ICP.M.U2"],
    ),
    "a time of day in words": (
        ";BBK01.A\n;Zins\nEinheit;%\nStand vom;02.10.2018 13:40:39 Uhr\n2015-01;1\n2015-02;2\n2015-03;3\n",
        "2015-01 monthly", ["BBK01.A"],
    ),
    "dimensions coded by numbers": (
        "FREQ,SEX,AGE,TIME_PERIOD,OBS_VALUE,DECIMALS\n"
        + "".join(f"A,{sex},1599,{2014 + k},{k},1\n" for sex in (1, 2) for k in (1, 2, 3)),
        "2015 annual", ["1", "2"],
    ),
    "one series among its attributes": (
        "REF_DATE,GEO,UOM_ID,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + "".join(f"2015-0{k},Canada,17,2.2,{k},,1\n" for k in (1, 2, 3)),
        "2015-01 monthly", ["Canada"],
    ),
    "many labels before the dates, and commas in the text": (
        "Country" + "\tNote" * 9 + "\t2015\t2016\t2017\nPeru" + "\ta, b" * 9 + "\t1\t2\t3\nFund, April 2024\n",
        "2015 annual", ["Peru"],
    ),
    "tickers below the header": (
        "Date,Close,Close\n,A,B\n2015-01-05,1,1\n2015-01-06,2,2\n2015-01-07,3,3\n",
        "2015-01-05 daily", ["Close A", "Close B"],
    ),
    "a base year as the unit": (
        ";;Preise;Rate\n;;2020=100;in (%)\n2015;Januar;1;1\n2015;Februar;2;2\n2015;März;3;3\n",
        "2015-01 monthly", ["Preise", "Rate"],
    ),
    "October first": ("t,x\n2015.1,1\n2015.11,2\n2015.12,3\n", "2015-10 monthly", ["x"]),
    "a stamp above, and a series called Year": (
        "Updated,2024-01-05\nt,Year\n2015Q1,1\n2015Q2,2\n2015Q3,3\n", "2015 quarterly", ["Year"],
    ),
    "BEA": (
        "Table 1.1.1\nLine,,2015,,2016\nLine,,Q3,Q4,Q1\n1,GDP,1,2,3\n2,  Goods,1,2,3\n",
        "2015-07 quarterly", ["GDP", "Goods"],
    ),
    "FRED, tidy": (
        "date,series_id,value,realtime_start\n"
        + "".join(f"2015-{3 * k - 2:02}-01,GDP,9,2024-01-05\n" for k in (1, 2, 3))
        + "".join(f"2015-0{k}-01,IP,{k},2024-01-05\n2015-0{k}-28,U,{k},2024-01-05\n" for k in (1, 2, 3)),
        "2015-01 monthly", ["IP", "U"],
    ),
    "numbered units, two variables": (
        "id,year,gdp,pop\n" + "".join(f"{i},{2014 + k},{k},{k}\n" for i in (7, 8) for k in (1, 2, 3)),
        "2015 annual", ["7 gdp", "7 pop", "8 gdp", "8 pop"],
    ),
    "merged headings": (
        ",US,,UK,\nDate,GDP,CPI,GDP,CPI\n2015H1,1,1,1,1\n2015H2,2,2,2,2\n2016-S1,3,3,3,3\n",
        "2015 semiannual", ["US GDP", "US CPI", "UK GDP", "UK CPI"],
    ),
    "year before its first month": ("t,x\n2015 Nov,1\nDec,2\n2016 Jan,3\n", "2015-11 monthly", ["x"]),
    "vintages": (
        "Date,2020Q1,2020Q2\n2015Q1,1,1\n2015Q2,2,2\n2015Q3,3,3\n",
        "2015 quarterly", ["2020Q1", "2020Q2"],
    ),
    "quarters by number": ("t,x\n2015:3,1\n2015:4,2\n2016:1,3\n", "2015-07 quarterly", ["x"]),
    "middles of months": ("t,x\n1871.04,1\n1871.13,2\n1871.21,3\n", "1871 monthly", ["x"]),
    "serials of 1955": ("t,x\n20154,1\n20155,2\n20156,3\n", "1955-03-06 daily", ["x"]),
}  # fmt: skip


@pytest.mark.parametrize("name", PUBLISHED)
def test_publishers_layouts(read, name):
    text, calendar, names = PUBLISHED[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*left out (the|line)")
        frame, (first, frequency) = read(text), calendar.split()
    assert frame.to_dict("list") == {name: [1, 2, 3] for name in names}
    assert (frame.index[0], frame.attrs["frequency"]) == (pd.Timestamp(first), frequency)


LONG = (LAYOUTS / "long-sdmx.csv").read_text()
MONTHS = "date,x\n" + "".join(f"2015-{month:02}-01,1\n" for month in range(1, 9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            LONG + "Q,North,2015-Q1,7,P,0\n",
            "duplicate date 2015-01-01 of 'North' on lines 2 and 18",
        ),
        (LONG.replace("5.3", "five"), "line 12, column 'OBS_VALUE'"),
        ("date,x,why\n2015,1,a\n2016,2,b\n2017,2,c\n2017,3,d\n", "duplicate date 2017"),
        ("name,2015,2016\nA,1,2\nA,3,4\n", "lines 2 and 3 are duplicates"),
        ("name,2015,2016\nA,1,2\nB,3,x4\n", "line 3, column '2016'"),
        ("name,2015Q1,2015Q2,2015Q4\nA,1,2,3\n", "column 4: the quarterly dates have a gap"),
        ("t,x\n2015:1,1\n2015:2,2\n2015:3,3\n", "could be months or quarters"),
        ("t,x\n20151,1\n20152,2\n20153,3\n", "could be quarters or spreadsheet serials"),
        ("t,x\n20151,1\n20152,2\n20154,3\n20161,3\n", "line 4: the quarterly dates have a gap"),
        (MONTHS.replace("05-01", "04-20"), "line 6: .* no regular calendar"),
        (MONTHS.replace("05-01,1", "05-01,1.2 bn"), "'1.2 bn' is not a finite number"),
    ],
)
def test_a_doubt_is_an_error_that_names_its_place(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_mistyped_label_is_warned_of(read):
    with pytest.warns(McqWarning, match="'NORTH' and 'North' are read as different"):
        read(LONG.replace("North", "NORTH", 1))


def test_a_last_month_that_may_be_unfinished_is_warned_of(read):
    with pytest.warns(McqWarning, match="line 10 .* is kept, but may cover part"):
        assert len(read(MONTHS + "2015-09-19,1\n")) == 9


def test_countries_whose_dates_do_not_overlap_are_not_spliced(read):
    assert list(read("date,country,value\n2015,a,1\n2016,a,2\n2017,b,3\n")) == ["a", "b"]


def test_a_series_may_be_called_value(read):
    with pytest.warns(McqWarning, match="only text"):
        frame = read("date,ticker,value,volume\n2015,A,1,5\n2016,A,2,6\n")
    assert list(frame) == ["value", "volume"]
    with pytest.warns(McqWarning, match="only text"):
        assert list(read(lone := "date,series,value\n2015,A,1\n2016,A,2\n")) == ["value"]
    assert list(read(lone, shape="long")) == ["A"]


def test_a_constant_column_is_not_left_out_in_silence(read):
    rows = "".join(f"{2015 + k},{key},{k},{ord(key)}\n" for k in range(3) for key in "AB")
    with pytest.warns(McqWarning, match="left out target, constant within each series"):
        assert list(read("year,country,rate,target\n" + rows)) == ["A", "B"]


def test_a_dummy_does_not_excuse_a_duplicate(read):
    rows = "".join(f"{year},{key},0,1\n" for year in range(2015, 2020) for key in "AB")
    with pytest.raises(InputError, match="duplicate date 2019"):
        read(f"date,key,dummy,value\n{rows}2019,B,1,2\n")


def test_a_remark_in_place_of_the_latest_number_is_warned_of(read):
    with pytest.warns(McqWarning, match="line 10, column 'x': read the remark"):
        assert read(MONTHS + "2015-09-01,Sept is the Sept 3 value\n")["x"].count() == 8


def test_options_settle_a_doubt(read):
    assert read("t,x\n2015:1,1\n2015:2,2\n", frequency="quarterly").index[1].month == 4
    vintages = PUBLISHED["vintages"][0]
    assert list(read(vintages, shape="across")) == ["2015Q1", "2015Q2", "2015Q3"]
    with pytest.raises(InputError, match="duplicate date"):
        read(LONG, shape="down")


def test_a_target_is_found_at_its_own_frequency_and_options_go_where_they_fit(tmp_path):
    (path := tmp_path / "ons.csv").write_text(PUBLISHED["ONS data set"][0] + "2015 Q4,4,,4\n")
    with pytest.warns(McqWarning):
        joined = read_panels([path, LAYOUTS / "year-by-month.csv"], target="Wealth", stack=True)
    np.testing.assert_allclose(joined.loc["2015-01-01", ["Wealth", "value"]], [9, 1.65])
