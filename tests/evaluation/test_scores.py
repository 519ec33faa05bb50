import numpy as np
import pandas as pd
import pytest
from naive.quantreg import sample_quantile
from numpy.testing import assert_allclose
from sklearn.metrics import d2_pinball_score, mean_pinball_loss, r2_score

from mcq.errors import InputError
from mcq.evaluation.scores import check_loss, mean_r2, quantile_r2

ACTUAL, NOISE = np.random.default_rng(0).standard_normal((2, 41))
FORECAST = ACTUAL + NOISE / 2


@pytest.mark.parametrize(("actual", "forecast", "loss"), [(3, 1, 0.2), (1, 3, 1.8), (2, 2, 0)])
def test_check_loss_of_one_outcome(actual, forecast, loss):
    assert check_loss(actual, forecast, 0.1) == pytest.approx(loss)


@pytest.mark.parametrize("quantile", [0.05, 0.5, 0.9])
def test_quantile_scores_equal_scikit_learn(quantile):
    expected = mean_pinball_loss(ACTUAL, FORECAST, alpha=quantile)
    assert check_loss(ACTUAL, FORECAST, quantile).mean() == pytest.approx(expected)
    found = quantile_r2(ACTUAL, FORECAST, sample_quantile(ACTUAL, quantile), quantile)
    assert found == pytest.approx(d2_pinball_score(ACTUAL, FORECAST, alpha=quantile))


def test_mean_r2_equals_scikit_learn():
    assert mean_r2(ACTUAL, FORECAST, ACTUAL.mean()) == pytest.approx(r2_score(ACTUAL, FORECAST))


def test_r2_is_one_for_the_truth_and_zero_for_the_benchmark():
    assert quantile_r2(ACTUAL, ACTUAL, FORECAST, 0.2) == 1
    assert quantile_r2(ACTUAL, FORECAST, FORECAST, 0.2) == 0


def test_each_column_has_its_own_quantile_and_keeps_its_labels():
    dates = pd.period_range("2000Q1", periods=41, freq="Q")
    forecasts = pd.DataFrame({0.1: FORECAST - 1, 0.9: FORECAST + 1}, dates)
    losses = check_loss(ACTUAL[:, None], forecasts, [0.1, 0.9])
    assert losses.index.equals(dates)
    for quantile in forecasts:
        assert_allclose(losses[quantile], check_loss(ACTUAL, forecasts[quantile], quantile))


def test_a_column_is_never_scored_against_every_row():
    column = FORECAST[:, None]
    with pytest.raises(InputError, match="unmatched shapes"):
        check_loss(ACTUAL, column, 0.5)
    with pytest.raises(InputError, match="unmatched shapes"):
        quantile_r2(column, ACTUAL, NOISE, 0.5)
    with pytest.raises(InputError, match="unmatched shapes"):
        mean_r2(ACTUAL, column, column + 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((ACTUAL, FORECAST, NOISE, 5), "between 0 and 1"),
        ((ACTUAL, FORECAST[1:], NOISE, 0.5), "unmatched shapes"),
        ((ACTUAL, FORECAST * np.nan, NOISE, 0.5), "forecast contains NaN"),
        ((ACTUAL, FORECAST, NOISE * np.nan, 0.5), "benchmark contains NaN"),
        ((ACTUAL, FORECAST, ACTUAL, 0.5), "benchmark makes no error"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        quantile_r2(*arguments)
