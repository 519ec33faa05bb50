import tracemalloc

import numpy as np
import pandas as pd
import pytest
from naive.quantreg import highs, loss, sample_quantile, with_intercept
from sklearn.linear_model import QuantileRegressor

import mcq


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = with_intercept(rng.standard_normal((80, 2)))
    return X, X @ [1.0, 2.0, -1.0] + rng.standard_t(3, 80)


def test_many_quantiles_and_targets_add_trailing_axes(data):
    X, y = data
    coef = mcq.quantreg(X, np.column_stack([y, -y]), [0.9, 0.1, 0.5])
    assert coef.shape == (3, 3, 2)
    np.testing.assert_allclose(coef[:, 0, 0], highs(X, y, 0.9), atol=1e-8)
    np.testing.assert_allclose(coef[:, 1, 1], highs(X, -y, 0.1), atol=1e-8)


def test_weights_are_repeated_rows(data):
    X, y = data
    counts = np.random.default_rng(1).integers(0, 4, len(y))
    repeated = mcq.quantreg(X.repeat(counts, axis=0), y.repeat(counts), 0.3)
    np.testing.assert_allclose(mcq.quantreg(X, y, 0.3, weights=counts), repeated, atol=1e-10)


@pytest.mark.parametrize("quantile", [0.1, 0.3, 0.5, 0.7, 0.1 + 0.2])
def test_an_intercept_alone_is_the_order_statistic(data, quantile):
    y = data[1]
    assert mcq.quantreg(np.ones(80), y, quantile)[0] == sample_quantile(y, quantile)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter(data, unit):
    X, y = data
    coef, units = mcq.quantreg(X, y, 0.3), np.array([1, unit, 1])
    np.testing.assert_allclose(mcq.quantreg(X, y * unit, 0.3), coef * unit, rtol=1e-9)
    np.testing.assert_allclose(mcq.quantreg(X * units, y, 0.3), coef / units, rtol=1e-9)


def test_a_regressor_far_from_zero(data):
    X, y = data
    shifted = mcq.quantreg(X + np.array([0, 1e7, 0]), y, 0.3)
    np.testing.assert_allclose(shifted[1:], mcq.quantreg(X, y, 0.3)[1:], rtol=1e-6)


def test_degenerate_data_end_at_the_least_loss():
    X, y = with_intercept(np.repeat([0.0, 1.0], 4)), np.array([1.0, 2, 3, 4, 3, 4, 5, 6])
    assert loss(X, y, mcq.quantreg(X, y, 0.5), 0.5) == pytest.approx(4)
    np.testing.assert_allclose(mcq.quantreg(X, np.full(8, 7.0), 0.2), [7, 0], atol=1e-12)
    line = with_intercept(np.tile(np.arange(10.0), 3))
    np.testing.assert_allclose(mcq.quantreg(line, line @ [0.1, 0.7], 0.9), [0.1, 0.7])


def test_an_extreme_quantile_on_four_levels():
    rng = np.random.default_rng(5)
    X, y = with_intercept(rng.integers(0, 4, 400) * 1.0), rng.standard_normal(400)
    least = loss(X, y, highs(X, y, 0.015), 0.015)
    assert loss(X, y, mcq.quantreg(X, y, 0.015), 0.015) == pytest.approx(least, rel=1e-9)


def test_dependent_columns_are_named():
    rng = np.random.default_rng(6)
    X = pd.DataFrame(np.eye(4)[np.arange(40) % 4], columns=["q1", "q2", "q3", "q4"])
    X["x"], y = rng.standard_normal(40), rng.standard_normal(40)
    with pytest.raises(mcq.InputError, match="the intercept, 'q1', 'q2', 'q3', 'q4' are linearly"):
        mcq.QuantileRegression().fit(X, y)
    with pytest.raises(mcq.InputError, match="'x', 'again' are linearly"):
        mcq.quantreg(X.assign(again=X["x"]), y, 0.5)


@pytest.mark.parametrize("quantile", [0, 1, 5, np.nan])
def test_a_bad_quantile_is_refused(data, quantile):
    with pytest.raises(mcq.InputError, match="strictly between 0 and 1"):
        mcq.quantreg(*data, quantile)


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinity")])
def test_bad_data_are_located(data, value, cause):
    X, y = data
    X[7, 1] = value
    with pytest.raises(mcq.InputError, match=f"{cause}: column 1 at row 7"):
        mcq.quantreg(X, y, 0.5)


def test_too_few_rows(data):
    with pytest.raises(mcq.InputError, match="at least 3 rows"):
        mcq.quantreg(data[0][:2], data[1][:2], 0.5)


def test_fifty_thousand_rows_take_linear_memory(data):
    mcq.quantreg(*data, 0.5)
    rng = np.random.default_rng(7)
    X, y = with_intercept(rng.standard_normal((50_000, 3))), rng.standard_normal(50_000)
    tracemalloc.start()
    coef = mcq.quantreg(X, y, 0.25)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * X.nbytes
    assert abs(np.count_nonzero(y - X @ coef < 0) - 12_500) <= 4


@pytest.mark.parametrize("alpha", [0.0, 0.02, 0.3])
def test_the_estimator_agrees_with_scikit_learn(data, alpha):
    X, y = data[0][:, 1:], data[1]
    ours = mcq.QuantileRegression(quantile=0.33, alpha=alpha).fit(X, y)
    theirs = QuantileRegressor(quantile=0.33, alpha=alpha).fit(X, y)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-7)
    np.testing.assert_array_equal(ours.coef_ == 0, np.abs(theirs.coef_) < 1e-9)
