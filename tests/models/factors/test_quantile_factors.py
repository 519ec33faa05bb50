import numpy as np
import pandas as pd
import pytest
from naive.quantreg import highs, loss
from scipy.integrate import quad
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

import mcq
from mcq.models.factors import iqr

QFM = mcq.QuantileFactorModel


def panel(T=60, N=40, k=2, seed=0, noise=0.5):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((T, k))
    return factors @ rng.standard_normal((k, N)) + noise * rng.standard_t(4, (T, N)), factors


@pytest.mark.parametrize("gaps", [0.0, 0.15])
def test_sweeps_equal_those_of_highs(gaps):
    rng = np.random.default_rng(1)
    X = panel(15, 11)[0]
    X[rng.random(X.shape) < gaps] = np.nan
    F = start = rng.standard_normal((15, 2))
    seen = ~np.isnan(X)
    for _ in range(2):
        L = np.array([highs(F[s], x[s], 0.3) for x, s in zip(X.T, seen.T, strict=True)])
        F = np.array([highs(L[s], x[s], 0.3) for x, s in zip(X, seen, strict=True)])
    fit = iqr.from_start(iqr.Panel(X), 0.3, start, 0.0, 2)
    np.testing.assert_allclose(fit.factors @ fit.loadings.T, F @ L.T, atol=1e-7)
    residual = (X - F @ L.T)[seen]
    assert fit.losses[-1] == pytest.approx(np.mean(residual * (0.3 - (residual < 0))))


@pytest.mark.parametrize("decimals", [0, 12])
@pytest.mark.parametrize("quantile", [0.05, 0.5, 0.75])
def test_the_loss_never_rises(quantile, decimals):
    for seed in range(4):
        X = panel(seed=seed)[0].round(decimals)
        model = QFM(quantile, 4, n_init=1, tol=1e-9, random_state=seed).fit(X)
        assert model.n_iter_ > 2 and model.converged_
        assert np.all(np.diff(model.loss_path_) <= 1e-12)


def test_normalisation_signs_and_transform():
    X, truth = panel()
    model = QFM(0.5, 2).fit(X)
    F, L = model.factors_, model.loadings_
    np.testing.assert_allclose(F.T @ F / 60, np.eye(2), atol=1e-10)
    gram = L.T @ L
    assert abs(gram[0, 1]) < 1e-9 and gram[0, 0] >= gram[1, 1] and np.all((L**3).sum(axis=0) > 0)
    assert model.loss_ == model.start_losses_.min() and model.start_losses_.size == 5
    assert model.loss_ == pytest.approx(loss(F, X, L.T, 0.5) / X.size)
    assert np.linalg.lstsq(F, truth)[1].max() < 0.03 * 60
    np.testing.assert_allclose(model.transform(X), F, atol=1e-8)
    new = panel(3, seed=5)[0]
    np.testing.assert_allclose(model.transform(new)[1], highs(L, new[1], 0.5), atol=1e-8)
    for other in (X[:, ::-1], X[:-1], 1e6 * X):
        assert np.all(np.diag(QFM(0.5, 2).fit(other).factors_[:59].T @ F[:59]) > 50)


@pytest.mark.parametrize("criterion", ["rank", "IC", "PCp1", "ICp1", "icp2", "ER"])
def test_criteria_find_three_strong_factors(criterion):
    X = panel(120, 100, 3)[0]
    options = {"n_init": 1, "tol": 1e-3} if criterion in ("rank", "IC") else {}
    assert mcq.count_factors(X, criterion, max_factors=6, **options) == 3


@pytest.mark.filterwarnings("ignore::mcq.CeilingWarning")
def test_mean_criteria_equal_their_formulas():
    for seed in range(12):
        X = panel(40, 30, 4, seed, noise=1.6)[0]
        values = np.linalg.svd(X, compute_uv=False) ** 2 / X.size
        k = np.arange(1, 9)
        V, rate = np.array([values[j:].sum() for j in k]), 70 / 1200
        expected = {"ER": np.argmax(values[:8] / values[1:9]) + 1}
        for j, g in enumerate([rate * np.log(1 / rate), rate * np.log(30), np.log(30) / 30], 1):
            expected[f"PCp{j}"] = np.argmin(V + k * V[-1] * g) + 1
            expected[f"ICp{j}"] = np.argmin(np.log(V) + k * g) + 1
        assert {
            name: mcq.count_factors(X, name, standardize=False) for name in expected
        } == expected


def test_a_criterion_at_its_ceiling_warns():
    with pytest.warns(mcq.CeilingWarning, match="7 factors"):
        mcq.PrincipalFactors("PCp1").fit(panel(150, 8)[0])


@pytest.mark.parametrize(
    "model",
    [
        mcq.PCR("ICp2", max_factors=5),
        mcq.PCQR(0.3, "ICp2", max_factors=5),
        mcq.DynamicFactorRegression("ICp2", max_factors=5),
        mcq.TargetedPCR("ICp2", n_series=99, max_factors=5),
    ],
)
def test_forecasters_choose_their_count_in_each_window(model):
    X, truth = panel(60, 30, 3, seed=3, noise=1.6)
    y, counts = np.roll(truth[:, 0], 1), set()
    for date, forecast in mcq.backtest(model, X, y, start=14)["forecast"].items():
        count = mcq.count_factors(X[:date], "ICp2", max_factors=5)
        fixed = clone(model).set_params(n_factors=count)
        fixed.fit(X[: date - 1], y[1:date], X_latest=X[date - 1 : date])
        assert forecast == pytest.approx(fixed.predict(X[date - 1 : date])[0], abs=1e-6)
        counts.add(count)
    assert len(counts) > 1


def test_the_smoothed_fit_is_stationary_and_its_errors_follow_remark_4_4():
    X = panel(50, 45)[0]
    model = QFM(0.3, 2, method="smoothed", tol=1e-11).fit(X)
    F, L, h = model.factors_, model.loadings_, model._h

    def kernel(z):
        terms = [7, -105, 462, -858, 715, -221]
        return 3465 / 8192 * sum(c * z ** (2 * j) for j, c in enumerate(terms))

    def smoothed_loss(u):
        return sum(v * (0.3 - 1 + quad(kernel, -1, np.clip(v / h, -1, 1))[0]) for v in u)

    for nudge in 1e-3 * np.vstack([np.eye(2), -np.eye(2)]):
        assert smoothed_loss(X[7] - L @ (F[7] + nudge)) > smoothed_loss(X[7] - L @ F[7])
        assert smoothed_loss(X[:, 3] - F @ (L[3] + nudge)) > smoothed_loss(X[:, 3] - F @ L[3])
    u = X - F @ L.T
    b = 2.34 * np.median(np.abs(u - np.median(u))) / 0.6744897501960817 * 45**-0.2
    density, errors = 0.75 * np.maximum(1 - (u / b) ** 2, 0) / b, model.standard_errors(1.0)
    psi = np.linalg.inv(L.T * density[7] @ L / 45)
    phi = np.linalg.inv(F.T * density[:, 3] @ F / 50)
    np.testing.assert_allclose(errors.factor_covariance[7], 0.21 * psi @ L.T @ L @ psi / 45**2)
    np.testing.assert_allclose(errors.loading_covariance[3], 0.21 * phi @ phi / 50)
    np.testing.assert_allclose(errors.factor_bands()[1], F + 1.959964 * errors.factor_se, atol=1e-6)


def test_two_step_and_volatility_factor():
    X = panel()[0]
    left, singular, right = np.linalg.svd(X, full_matrices=False)
    model = QFM(0.8, 2, method="two-step").fit(X)
    np.testing.assert_allclose(np.abs(model.factors_), np.abs(left[:, :2]) * np.sqrt(60))
    np.testing.assert_allclose(model.loadings_[4], highs(model.factors_, X[:, 4], 0.8), atol=1e-8)
    np.testing.assert_allclose(model.transform(X), model.factors_)
    squares = ((left[:, 2:] * singular[2:] @ right[2:]) ** 2).mean(axis=1)
    np.testing.assert_allclose(mcq.volatility_factor(X, 2, standardize=False), squares)


def test_labels_gaps_and_flat_series():
    X = pd.DataFrame(panel()[0], pd.period_range("2000-01", periods=60, freq="M")).add_prefix("s")
    X.iloc[:20, 0], X["s1"], X["s2"] = np.nan, np.nan, 3.0
    with pytest.warns(mcq.DroppedSeriesWarning, match="'s1', 's2'"):
        model = QFM(0.25, 2, standardize=True, method="smoothed").fit(X)
    assert model.factors_.index.equals(X.index) and model.loadings_.index.equals(X.columns)
    assert not model.loadings_.loc[["s1", "s2"]].any(axis=None)
    assert model.standard_errors().loading_bands(0.9)[0].index.equals(X.columns)
    assert model.inverse_transform(model.factors_)["s2"].eq(3.0).all()
    X = X.drop(columns=["s1", "s2"])
    X.iloc[5, 2:] = np.nan
    with pytest.raises(mcq.InputError, match="2000-06"):
        QFM(0.25, 2).fit(X)


def test_limits_are_reported():
    X = panel()[0]
    with pytest.raises(mcq.InputError, match="at most 12"):
        QFM(0.5, 20).fit(panel(12, 50)[0])
    with pytest.warns(mcq.ConvergenceWarning):
        assert not QFM(0.5, 2, max_iter=2).fit(X).converged_
    with pytest.warns(mcq.FewerFactorsWarning):
        exact = QFM(0.5, 4).fit(panel(noise=0)[0])
    assert exact.n_factors_ < 4 and exact.loss_ < 1e-6
    with pytest.raises(mcq.InputError, match="smoothed"):
        QFM(0.5, 2).fit(X).standard_errors()
    with pytest.raises(mcq.InputError, match="rank, IC"):
        QFM(0.5, "bic").fit(X)


@pytest.mark.parametrize("seed", range(4))
def test_a_mass_of_zeros_does_not_trap_the_start(seed):
    X, truth = panel(seed=seed)
    X = (X / 1.5).round()
    model = QFM(0.5, 2).fit(X)
    assert model.n_factors_ == 2
    assert np.linalg.lstsq(model.factors_, truth)[1].max() < 0.2 * 60


def test_a_quantile_that_is_zero_throughout_is_refused():
    X = np.random.default_rng(0).random((60, 40)) < 0.1
    with pytest.raises(mcq.InputError, match="zero loadings"):
        QFM(0.1, 2).fit(X)


def test_misuse_is_named():
    X = panel()[0]
    with pytest.raises(mcq.InputError, match="criterion must be"):
        mcq.count_factors(X, 3)
    with pytest.raises(mcq.InputError, match="not quantile"):
        mcq.count_factors(X, "ER", quantile=0.3)
    with pytest.raises(mcq.InputError, match="not method"):
        mcq.count_factors(X, "rank", method="two-step")
    with pytest.raises(mcq.InputError, match="no volatility"):
        mcq.volatility_factor(X[:, :8])
    with pytest.raises(mcq.InputError, match="each of the 2 factors"):
        mcq.PrincipalFactors(2).fit(X).inverse_transform(X[:, :3])
    with pytest.raises(NotFittedError):
        QFM().inverse_transform(X)
    assert get_tags(QFM()).input_tags.allow_nan
    assert not get_tags(mcq.PrincipalFactors()).input_tags.allow_nan
