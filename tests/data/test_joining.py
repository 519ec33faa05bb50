import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.data.frequency import series_frequencies
from mcq.data.joining import join_panels
from mcq.data.several import read_panels
from mcq.errors import InputError, McqWarning

pytestmark = pytest.mark.filterwarnings("error::mcq.errors.McqWarning")


def dated(freq, start="2015", **columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(
        pd.date_range(start, periods=len(frame), freq=freq, name="date", unit="us")
    )


MONTHLY, QUARTERLY = dated("MS", x=range(12)), dated("QS", gdp=[10, 20, 40, 80])


def sheet(month):
    return MONTHLY.join(QUARTERLY.shift(month, freq="MS"))


@pytest.mark.parametrize("month", [0, 1, 2])
@pytest.mark.parametrize("how", ["mean", "sum", "last"])
def test_a_quarterly_series_in_a_monthly_sheet_keeps_its_values(month, how):
    assert series_frequencies(sheet(month)) == {"x": "monthly", "gdp": "quarterly"}
    assert list(mcq.to_frequency(sheet(month), "quarterly", how)["gdp"]) == [10, 20, 40, 80]
    assert list(mcq.to_frequency(sheet(month), "annual", "sum")["gdp"]) == [150]


def test_codes_apply_at_each_series_own_frequency():
    changes = mcq.apply_codes(sheet(2), {"x": 2, "gdp": 2})
    assert list(changes["gdp"].dropna()) == [10, 20, 40] and changes["x"].sum() == 11


@pytest.mark.parametrize("frames", [[MONTHLY, QUARTERLY], sheet(0), sheet(2)])
def test_finer_series_go_to_the_coarsest_or_stay_monthly(frames):
    with pytest.warns(McqWarning, match="x from monthly to quarterly, by the mean"):
        joined = join_panels(frames)
    assert joined.to_dict("list") == {"x": [1, 4, 7, 10], "gdp": [10, 20, 40, 80]}
    kept = join_panels(frames, target="gdp", keep_months=True)
    pd.testing.assert_frame_equal(kept, sheet(2), check_freq=False)


def test_no_week_holds_a_later_observation():
    fridays, saturdays = dated("W-FRI", a=range(4)), dated("W-SAT", b=range(4))
    days = dated("B", "2015-01-05", c=range(12))
    with pytest.warns(McqWarning, match="daily to weekly"):
        joined = join_panels([fridays, saturdays, days], target="a")
    np.testing.assert_equal(joined.to_numpy()[:3], [[0, np.nan, np.nan], [1, 0, 2], [2, 1, 7]])
    assert joined["c"].count() == 2


def test_clashing_names_take_their_file_s(tmp_path):
    for name, frame in {"us": QUARTERLY, "uk": -QUARTERLY}.items():
        frame.to_csv(tmp_path / f"{name}.csv")
    with pytest.warns(McqWarning, match=r"us\.gdp, uk\.gdp"):
        joined = read_panels([tmp_path / "us.csv", tmp_path / "uk.csv"])
    assert joined.iloc[0].to_dict() == {"us.gdp": 10, "uk.gdp": -10}


def test_what_cannot_be_joined_is_refused():
    with pytest.raises(InputError, match="cannot be made monthly"):
        join_panels([MONTHLY, QUARTERLY], target="x")
    with pytest.raises(InputError, match="share no date"):
        join_panels([QUARTERLY, dated("QS", "1990", y=range(4))])
