"""The choices that the papers leave open: the LASSO's penalty, and the BIC's minimum."""

import numpy as np
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq.models.panel.penalty_choice import MULTIPLES
from mcq.models.regression.pivotal_penalty import pivotal_penalties, simulated_scores

TAU = 0.3


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((53, 8))
    return X, 2 * X[:, 0] - 0.7 * X[:, 1] + rng.standard_normal(53)


def highs(X, y, penalties):
    """The intercept and slopes, from a linear program with one penalty on rescaled columns."""
    fit = QuantileRegressor(quantile=TAU, alpha=1 / len(y)).fit(X / penalties, y)
    return np.r_[fit.intercept_, np.where(abs(fit.coef_) > 1e-9, fit.coef_, 0) / penalties]


def loss(coef, X, y):
    return mcq.check_loss(y, coef[0] + X @ coef[1:], TAU).sum()


@pytest.mark.parametrize("penalty", ["bic", "cv"])
def test_the_chosen_fit_is_the_best_of_a_path_of_linear_programs(data, penalty):
    (X, y), n = data, 53
    grid = np.outer(MULTIPLES, pivotal_penalties(X.T, simulated_scores(n, TAU, 0)))

    def bic(each):
        coef = highs(X, y, each)
        return np.log(loss(coef, X, y)) + np.count_nonzero(coef[1:]) * np.log(n) / (2 * n)

    def cv(each):
        blocks = [np.isin(np.arange(n), rows) for rows in np.array_split(np.arange(n), 5)]
        fits = [highs(X[~out], y[~out], each * np.sqrt(1 - out.mean())) for out in blocks]
        return sum(loss(coef, X[out], y[out]) for coef, out in zip(fits, blocks, strict=True))

    expected = highs(X, y, min(grid, key=bic if penalty == "bic" else cv))
    fit = mcq.QRLasso(TAU, penalty=penalty).fit(X, y)
    np.testing.assert_allclose(np.r_[fit.intercept_, fit.coef_], expected, atol=1e-6)


def test_a_refit_is_the_plain_regression_on_the_selected_series(data):
    X, y = data
    selected = mcq.QRLasso(TAU).fit(X, y).coef_ != 0
    plain = QuantileRegressor(quantile=TAU, alpha=0).fit(X[:, selected], y)
    assert 0 < selected.sum() < 8
    refit = mcq.QRLasso(TAU, refit=True).fit(X, y)
    np.testing.assert_allclose(refit.predict(X), plain.predict(X[:, selected]), atol=1e-6)


@pytest.mark.parametrize("kind", [mcq.PCQRLasso, mcq.QRLasso])
@pytest.mark.parametrize("options", [{"penalty": "bic"}, {"penalty": "cv", "refit": True}])
def test_a_backtest_chooses_from_each_window_alone(data, kind, options):
    X, y = data[0], np.roll(data[1], 1)
    model = kind(TAU, **options)
    found = mcq.backtest(model, X, y, start=48)["forecast"]
    alone = [
        model.fit(X[:t], y[1 : t + 1], X_latest=X[t : t + 1]).predict(X[t : t + 1])[0]
        for t in range(48, 52)
    ]
    np.testing.assert_allclose(found, alone, atol=1e-8)


@pytest.mark.parametrize("penalty", ["bic", "cv"])
def test_a_wide_panel_with_a_flat_and_a_repeated_series_is_fitted(data, penalty):
    X, y = np.c_[data[0], data[0][:, 0], np.ones(53)][:9], data[1][:9]
    fit = mcq.QRLasso(TAU, penalty=penalty, refit=True)
    with pytest.warns(mcq.DroppedSeriesWarning):
        assert np.isfinite(fit.fit(X, y).predict(X)).all()


def test_an_unknown_penalty_is_refused(data):
    with pytest.raises(mcq.InputError, match="penalty"):
        mcq.PCQRLasso(penalty="aic").fit(*data)


@pytest.mark.filterwarnings("ignore::mcq.FewerFactorsWarning")
def test_the_global_bic_looks_past_the_first_minimum():
    rng, further = np.random.default_rng(0), 0
    for _ in range(10):
        factor = rng.standard_normal(50)
        X = 0.3 * np.outer(factor, rng.standard_normal(100)) + rng.standard_normal((50, 100))
        y = factor + rng.standard_normal(50)
        first, whole = (
            mcq.ThreePassFilter("bic", bic_minimum=rule).fit(X, y) for rule in ("first", "global")
        )
        assert first.n_factors_ == 1 + np.argmax(np.r_[whole.bic_[1:], np.inf] >= whole.bic_)
        assert whole.n_factors_ == 1 + np.argmin(whole.bic_)
        fixed = mcq.ThreePassFilter(whole.n_factors_).fit(X, y)
        np.testing.assert_allclose(whole.predict(X), fixed.predict(X))
        further += whole.n_factors_ > first.n_factors_
    assert further
