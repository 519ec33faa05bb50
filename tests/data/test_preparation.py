import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mcq
from mcq.data.options import FileKeywords
from mcq.errors import DroppedSeriesWarning, InputError, McqWarning

nan, log = np.nan, np.log
FRED = "sasdate,A,b\nfactors,1,0\ntransform,5,2\n3/1/1999,1,1\n6/1/1999,2,0\n9/1/1999,8,4\n"


def monthly(**columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range("2000-01-01", periods=len(frame), freq="MS"))


@pytest.mark.parametrize(
    ("code", "last"), list(enumerate([8, 6, 5, log(8), log(4), log(2), 2], start=1))
)
def test_codes(code, last):
    assert mcq.apply_codes(monthly(x=[1, 2, 8]), {"X": code})["x"].iloc[-1] == pytest.approx(last)


@pytest.mark.parametrize(("ending", "rows"), [("", 3), (",,\n,,\n", 3), ("12/1/1999,3", 4)])
def test_only_wholly_empty_rows_are_dropped(tmp_path, ending, rows):
    (path := tmp_path / "qd.csv").write_text(FRED + ending)
    frame = mcq.read_fred(path)
    assert len(frame) == rows and frame.attrs["codes"] == {"A": 5, "b": 2}
    assert_allclose(frame.loc["1999-07-01"], [log(4), 4])


def test_bad_codes_name_the_series(tmp_path):
    (path := tmp_path / "qd.csv").write_text(FRED)
    for codes, cause in [
        ({"B": 5}, "b is 0 at 1999-04-01"),
        ({"a": 9}, "A needs"),
        ({"z": 1}, "z'"),
    ]:
        with pytest.raises(InputError, match=cause):
            mcq.read_fred(path, codes=codes)


def test_incomplete_periods():
    data = monthly(x=[1, 2, 3, 4, nan, 6, 7])
    for how, first in {"mean": 2, "sum": 6, "last": 3}.items():
        assert_allclose(mcq.to_frequency(data, "quarterly", how)["x"], [first, nan])
    assert_allclose(mcq.to_frequency(data["x"], "Q", partial=True), [2, 5, 7])
    with pytest.raises(InputError, match="inventing"):
        mcq.to_frequency(mcq.to_frequency(data, "Q"), "monthly")


@pytest.mark.parametrize("step", ["W-FRI", "B"])
def test_weeks_and_days_agree_with_pandas_on_whole_months(step):
    dates = pd.date_range("2001-01-15", "2001-11-15", freq=step)
    series = pd.Series(np.arange(len(dates)) ** 2.0, dates)
    found, expected = mcq.to_frequency(series, "monthly"), series.resample("MS").mean().iloc[1:-1]
    assert list(found.index) == list(expected.index)
    assert_allclose(found, expected)


def test_balance_reports_what_it_drops():
    data = monthly(a=[nan, 1, 2, 3], b=[nan, 1, 2, 3], late=[nan, nan, 2, 3], empty=[nan] * 4)
    with pytest.warns(DroppedSeriesWarning, match=r"late \(2000-02-01\)"):
        result = mcq.balance(data)
    assert result.shape == (3, 2) and result.attrs["balance"]["dropped_dates"] == "2000-01-01"
    with pytest.warns(DroppedSeriesWarning, match="empty"):
        assert mcq.balance(data, drop="dates").shape == (2, 3)
    with pytest.raises(InputError, match=r"late \(2000-01-01 to 2000-02-01\)"):
        mcq.balance(data, drop="none")


def test_balance_never_looks_ahead():
    for later in (100, nan):
        with pytest.warns(McqWarning, match="carried"):
            result = mcq.balance(monthly(a=[1, 2, nan, later]), end="2000-03", carry=1)
        assert list(result["a"]) == [1, 2, 2]


def test_the_typed_keywords_are_those_of_read_panel():
    assert {*FileKeywords.__annotations__, "frequency"} == set(mcq.read_panel.__kwdefaults__)
