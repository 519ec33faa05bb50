import numpy as np
import pandas as pd
import pytest

from mcq.harness.store.encoding import decode_arrays, encode_arrays

DATES = pd.date_range("2000-01-01", periods=2, freq="MS", name="date")


@pytest.mark.parametrize(
    "index",
    [
        DATES,
        DATES.tz_localize("UTC"),
        pd.period_range("2000Q1", periods=2, freq="Q"),
        pd.Index(["a", "b"]),
        pd.MultiIndex.from_arrays([DATES, [1, 2]], names=["origin", "horizon"]),
    ],
)
def test_labels_and_types_survive(index):
    frame = pd.DataFrame({("y", 0.05): [1.5, np.nan], ("y", 0.95): [True, False]}, index)
    values = {"frame": frame, "series": frame.iloc[:, 0], "array": np.eye(2, dtype=int)}
    back = decode_arrays(encode_arrays(values))
    pd.testing.assert_frame_equal(back["frame"], frame, check_freq=False)
    pd.testing.assert_series_equal(back["series"], values["series"], check_freq=False)
    np.testing.assert_array_equal(back["array"], values["array"], strict=True)


def test_objects_are_refused():
    with pytest.raises(TypeError, match="can be stored"):
        encode_arrays({"models": [object()]})
