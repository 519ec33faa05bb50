import numpy as np
import pandas as pd
import pytest
from naive.least_angle import path_slopes, targeted_forecast
from sklearn.linear_model import lars_path

import mcq
from mcq.errors import DroppedSeriesWarning, FewerFactorsWarning, InputError

SELECTIONS = ["lars", "lasso"]


def draw(rows=60, series=40, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(rows, 4))
    X = factors @ rng.normal(size=(4, series)) + rng.normal(size=(rows, series))
    return X * rng.uniform(0.5, 3, series) + 5, factors[:, 0] + rng.normal(size=rows) + 2


@pytest.mark.parametrize("seed", range(4))
def test_lars_knots_match_scikit_learn(seed):
    X, y = draw(seed=seed)
    _, order, path = lars_path(X - X.mean(0), y - y.mean(), method="lar")
    # scikit-learn leaves the equiangular path once a slope changes sign.
    crossing = np.flatnonzero((path[:, 1:] * path[:, :-1] < 0).any(axis=0))[0]
    assert crossing > 3
    for k in range(1, crossing + 1):
        fit = mcq.LeastAngle(k, standardize=False).fit(X, y)
        np.testing.assert_allclose(fit.coef_, path[:, k], atol=1e-9)
        assert list(fit.selected_) == order[:k]


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("shape", [(60, 40), (40, 300)])
def test_whole_paths_match_their_twins(selection, shape):
    X, y = draw(*shape)
    for k in range(1, 37, 5):
        fit = mcq.LeastAngle(k, selection=selection).fit(X, y)
        np.testing.assert_allclose(fit.coef_, path_slopes(X, y, k, selection), atol=1e-8)
        assert fit.predict(X).mean() == pytest.approx(y.mean())
    other = mcq.LeastAngle(k, selection="lars" if selection == "lasso" else "lasso").fit(X, y)
    assert set(other.selected_) != set(fit.selected_)


def test_refit_is_least_squares_and_keeps_labels():
    X, y = draw()
    frame = pd.DataFrame(X).add_prefix("x")
    fit = mcq.LeastAngle(refit=True).fit(frame, y)
    design = np.column_stack([np.ones(len(y)), frame[fit.selected_]])
    np.testing.assert_allclose(fit.predict(frame), design @ np.linalg.lstsq(design, y)[0])
    assert set(frame.columns[fit.support_]) == set(fit.selected_)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_targeted_pcr_matches_its_twin(selection):
    X, y = draw(series=80)
    fit = mcq.TargetedPCR(selection=selection).fit(X[:-1], y[:-1], X_latest=X[-1:])
    expected = targeted_forecast(X[:-1], y[:-1], X[-1:], 5, 30, selection)
    assert fit.predict(X[-1:])[0] == pytest.approx(expected)


def test_targeting_a_small_panel_is_pcr():
    X, y = draw(series=25)
    expected = mcq.PCR(5).fit(X, y).predict(X)
    np.testing.assert_allclose(mcq.TargetedPCR().fit(X, y).predict(X), expected)


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("kind", ["LeastAngle", "TargetedPCR"])
@pytest.mark.parametrize(
    ("series", "window", "outlier"), [(50, None, 0), (900, 35, 0), (50, 35, 1e7)]
)
def test_backtest_equals_a_loop_of_fits(kind, selection, series, window, outlier):
    X, y = draw(110, series)
    X[3, :5] += outlier
    model = getattr(mcq, kind)(n_series=25, selection=selection)
    forecasts = mcq.backtest(model, X, y, horizon=2, start=40, window=window)["forecast"]
    expected = []
    for t in range(40, 108):
        low = 0 if window is None else t - 1 - window
        model.fit(X[low : t - 1], y[low + 2 : t + 1], X_latest=X[t - 1 : t + 1])
        expected.append(model.predict(X[t : t + 1])[0])
    np.testing.assert_allclose(forecasts, expected, atol=1e-6)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_copies_and_flat_series_change_nothing(selection):
    X, y = draw()
    padded = np.column_stack([X, -2 * X, np.full(len(X), 0.1)])
    with pytest.warns(DroppedSeriesWarning):
        fit = mcq.LeastAngle(30, selection=selection).fit(padded, y)
    expected = mcq.LeastAngle(30, selection=selection).fit(X, y).predict(X)
    np.testing.assert_allclose(fit.predict(padded), expected, atol=1e-8)


@pytest.mark.parametrize("kind", ["LeastAngle", "TargetedPCR"])
def test_a_path_that_ends_early_says_so(kind):
    X, _ = draw()
    for y, selected in [(3 * X[:, 7] + 1, [7]), (np.full(len(X), 0.1), [])]:
        with pytest.warns(FewerFactorsWarning):
            fit = getattr(mcq, kind)().fit(X, y)
        assert list(fit.selected_) == selected
        np.testing.assert_allclose(fit.predict(X), y)


def test_bad_settings_are_refused():
    X, y = draw(rows=20)
    for model, cause in [
        (mcq.LeastAngle(0), "n_series"),
        (mcq.LeastAngle(selection="ridge"), "selection"),
        (mcq.TargetedPCR(5, 4), "n_series"),
        (mcq.TargetedPCR(), "20 training rows"),
    ]:
        with pytest.raises(InputError, match=cause):
            model.fit(X, y)


@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
@pytest.mark.parametrize("seed", [4, 5, 8, 10])
def test_tied_dummies_give_a_valid_path_and_the_same_forecasts_as_a_loop(seed):
    rng = np.random.default_rng(seed)
    X = 1.0 * (rng.random((50, 40)) < 0.08)
    y = 1.0 * (X[:, :3].sum(axis=1) + rng.normal(size=50) > 1)
    lasso = mcq.LeastAngle(6, selection="lasso", standardize=False)
    for model in [mcq.LeastAngle(6), mcq.TargetedPCR(2, 6), lasso]:
        found = mcq.backtest(model, X, y, start=12).forecast
        loop = [
            model.fit(X[:t], y[1 : t + 1], X_latest=X[t : t + 1]).predict(X[t : t + 1])[0]
            for t in range(49 - len(found), 49)
        ]
        np.testing.assert_allclose(found, loop, atol=1e-6)
    for t in range(20, 50):
        pull = X[:t].T @ (y[:t] - lasso.fit(X[:t], y[:t]).predict(X[:t]))
        assert pull @ lasso.coef_ == pytest.approx(abs(pull).max() * abs(lasso.coef_).sum())
