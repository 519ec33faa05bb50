import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags

import mcq
from mcq.models.base.calendar import shared_calendar

PUBLIC = [getattr(mcq, name) for name in mcq.__all__]
ESTIMATORS = [each for each in PUBLIC if inspect.isclass(each) and issubclass(each, BaseEstimator)]


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_settings_and_tags(kind):
    settings = inspect.signature(kind).parameters.values()
    positional = {each.name for each in settings if each.kind is not each.KEYWORD_ONLY}
    assert positional <= {"quantile", "quantiles", "n_factors", "n_series", "lags", "alpha"}
    tags = get_tags(clone(kind()))
    assert (tags.transformer_tags is not None) == hasattr(kind, "transform")
    assert tags.input_tags.allow_nan == (kind in (mcq.ThreePassFilter, mcq.QuantileFactorModel))


@pytest.mark.parametrize("freq", ["MS", "ME", "BME", "QS", "QE", "QS-FEB", "YS", "YE"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_skipped_period_is_refused(freq, zone):
    dates = pd.date_range("1990", periods=24, freq=freq, tz=zone)
    y = pd.Series(np.arange(24.0), dates)
    assert shared_calendar(y=y).equals(dates)
    with pytest.raises(mcq.InputError, match=f"y skips .* {dates[9]:%Y-%m-%d} and"):
        shared_calendar(y=y.drop(dates[10]))


def test_other_dates_are_taken_row_by_row():
    for dates in (
        pd.bdate_range("2000", periods=30).delete(7),
        pd.date_range("2000", periods=30, freq="35D"),
        pd.to_datetime(["2000-01-01", "2000-01-20", "2000-07-04", "2003-01-01"]),
        pd.to_datetime(["2000-01-01"]),
    ):
        assert shared_calendar(y=pd.Series(0.0, dates)).equals(dates)


def test_collinear_loadings_name_the_date():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 12))
    quarters = pd.period_range("2000Q1", periods=40, freq="Q")
    X = pd.DataFrame(values + rng.normal(0, 0.3, (40, 12)), quarters)
    X[1] = X[0]
    model = mcq.QuantileFactorModel(0.33, 2, n_init=1).fit(X)
    X.iloc[2, 2:] = np.nan
    with pytest.raises(mcq.InputError, match="at 2000Q3 have collinear loadings"):
        model.transform(X)
