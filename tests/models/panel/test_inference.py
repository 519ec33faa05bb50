"""Summaries, intervals and the predictability test hold their level."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtri
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline

import mcq
from mcq import predictability_test
from mcq.models.base.shifts import shifted_targets

SUPERVISED = [
    mcq.Qcov3PRF(0.1),
    mcq.PQR(0.25),
    mcq.FastPQR(),
    mcq.MixedFrequencyQcov3PRF(0.25),
    mcq.ThreePassFilter(),
]


def series(rng, n, width, rho=0.8):
    shocks = rng.standard_normal((n + 40, width))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)[40:]


def related(rng, n=100, width=30):
    f = series(rng, n, 2, 0.5)
    X = f @ rng.standard_normal((2, width)) + series(rng, n, width, 0.5)
    return X, f[:, 0] + rng.standard_normal(n), f[:, 0]


@pytest.mark.parametrize("model", SUPERVISED, ids=repr)
def test_a_summary_finds_a_factor_and_leaves_invalid_figures_blank(model):
    X, y, _ = related(np.random.default_rng(0), 200)
    fit = clone(model).fit(np.tile(X, 3), y)
    table = fit.summary(n_shifts=39)
    assert table.pvalue.item() == 1 / 40
    assert table[["std_error", "z", "lower", "upper"]].isna().all(axis=None)
    assert "no valid standard errors" in repr(table)
    np.testing.assert_allclose(fit.summary(of="series").estimate, fit.coef_)
    short = clone(model).fit(X[:15], y[:15]).summary()
    assert short.pvalue.isna().all() and "at least 20 training rows" in repr(short)


@pytest.mark.parametrize("model", SUPERVISED, ids=repr)
def test_the_pvalue_is_a_rank_among_refits(model):
    rng = np.random.default_rng(1)
    X, y = rng.standard_normal((40, 12)), rng.standard_normal(40)
    tau = getattr(model, "quantile", None)

    def loss(target):
        u = target - clone(model).fit(X, target).predict(X)
        return np.mean(u * (u if tau is None else tau - (u < 0)))

    expected = np.mean([loss(np.roll(y, step)) <= loss(y) for step in range(40)])
    assert clone(model).fit(X, y).summary().pvalue.item() == pytest.approx(expected)
    assert predictability_test(model, X, y).pvalue == pytest.approx(expected)
    assert predictability_test(make_pipeline(model), X, y).pvalue == pytest.approx(expected)


@pytest.mark.parametrize("volatile", [False, True])
def test_persistent_or_volatile_noise_is_seldom_significant(volatile):
    rng, rejected = np.random.default_rng(2), []
    for _ in range(150):
        data = series(rng, 80, 31, 0.0 if volatile else 0.9)
        data[:40] *= 3 if volatile else 1
        found = predictability_test(mcq.ThreePassFilter(), data[:, 1:], data[:, 0], n_shifts=9)
        rejected.append(found.pvalue <= 0.1)
    assert 0.03 < np.mean(rejected) < 0.17


def test_a_second_factor_is_tested_given_the_first():
    rng, pvalues = np.random.default_rng(3), []
    for _ in range(60):
        f = rng.standard_normal(80)
        X = np.outer(f, rng.standard_normal(30)) + rng.standard_normal((80, 30))
        fit = mcq.ThreePassFilter(2).fit(X, f + rng.standard_normal(80))
        pvalues.append(fit.summary(n_shifts=19).pvalue)
    first, second = (np.array(pvalues) <= 0.05).mean(axis=0)
    assert first == 1 and second < 0.15


def test_controls_and_proxies_carry_no_evidence_of_their_own():
    rng = np.random.default_rng(4)
    X, y, _ = related(rng)
    assert predictability_test(mcq.PCR(2), X, y).pvalue == 0.01
    given_factor = [
        predictability_test(mcq.ThreePassFilter(), X, y, controls=f, n_shifts=9).pvalue
        for X, y, f in (related(rng) for _ in range(30))
    ]
    assert 0.4 < np.mean(given_factor) < 0.7
    noise = rng.standard_normal(100)
    own = mcq.ThreePassFilter().fit(X, noise, proxies=2 * noise).summary()
    assert own.pvalue.item() == mcq.ThreePassFilter().fit(X, noise).summary().pvalue.item()


def test_any_estimator_serves_even_one_that_interpolates():
    X, y, _ = related(np.random.default_rng(5), 60, 200)
    exact = predictability_test(LinearRegression(), pd.DataFrame(X), y, n_shifts=19)
    assert exact.pvalue == 0.05 and "held-out" in repr(exact)
    assert predictability_test(Ridge(1e4), X, y, n_shifts=19).pvalue == 0.05
    for call, cause in [
        (lambda: predictability_test(Ridge, X, y), "estimator object"),
        (lambda: predictability_test(Ridge(), X, 0 * y), "constant"),
        (lambda: predictability_test(Ridge(), X[:9], y[:9]), "at least 20 rows"),
        (lambda: predictability_test(Ridge(), X, y, controls=y), "takes no controls"),
        (lambda: predictability_test(mcq.PCR(), X, y, controls=y), "exactly"),
    ]:
        with pytest.raises(mcq.InputError, match=cause):
            call()


def test_a_shifted_random_walk_has_no_jump():
    rng = np.random.default_rng(6)
    y = np.cumsum(1 + rng.standard_normal(100))
    paths = shifted_targets(y, rng.standard_normal((100, 20)), None, 99)
    assert np.abs(np.diff(paths)).max() < 1.5 * np.abs(np.diff(y)).max()


@pytest.mark.parametrize("of", ["factors", "series"])
def test_the_summary_of_principal_components_is_that_of_their_regression(of):
    X, y, _ = related(np.random.default_rng(7))
    C = np.random.default_rng(8).standard_normal((100, 1))
    fit = mcq.PCQR(0.3).fit(X, y, controls=C)
    twin = mcq.QuantileRegression(0.3).fit(np.c_[fit.factors_, C], y).summary(horizon=2)
    np.testing.assert_allclose(fit.summary(of=of, horizon=2).pvalue, twin.pvalue.iloc[1], rtol=1e-5)


def test_an_interval_warns_of_too_few_factors():
    rng = np.random.default_rng(11)
    f = rng.standard_normal((300, 2)) * [1.0, 4.0]
    X = f @ rng.standard_normal((2, 40)) + rng.standard_normal((300, 40))
    y = 2 * f[:, 0] + f[:, 1] / 2 + rng.standard_normal(300)
    for model, options in [(mcq.ThreePassFilter(), {}), (mcq.Qcov3PRF(), {"n_draws": 5})]:
        with pytest.warns(mcq.McqWarning, match="raise n_factors"):
            model.fit(X, y).predict_interval(X[:1], **options)


def test_a_block_length_alone_keeps_the_percentiles_and_says_so():
    X, y, _ = related(np.random.default_rng(12))
    interval = partial(mcq.Qcov3PRF().fit(X, y).predict_interval, X[:3], n_draws=9, block_length=4)
    with pytest.warns(mcq.McqWarning, match="too narrow"):
        pd.testing.assert_frame_equal(interval(), interval(method="percentile"))
    assert (interval(method="calibrated").upper != interval(method="percentile").upper).all()


@pytest.mark.parametrize("model", [mcq.Qcov3PRF(0.25), mcq.ThreePassFilter()], ids=repr)
@pytest.mark.parametrize("weak", [False, True])
def test_intervals_cover_with_a_persistent_target_and_warn_of_weak_factors(model, weak):
    rng, hits, warned = np.random.default_rng(13), [], []
    options = {"n_draws": 15} if hasattr(model, "quantile") else {}
    for _ in range(60):
        f = series(rng, 120, 4, 0.9 if weak else 0.5)
        X = f @ rng.standard_normal((4, 60)) + series(rng, 120, 60, 0.9) * (5 if weak else 0.5)
        y = f[:, 0] + series(rng, 120, 1, 0.0 if weak else 0.7)[:, 0]
        truth = f[100:, 0] + ndtri(getattr(model, "quantile", 0.5))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = model.fit(X[:100], y[:100]).predict_interval(X[100:], 0.9, **options)
        hits.append(((found.lower < truth) & (truth < found.upper)).mean())
        warned.append(any("signal is weak" in str(each.message) for each in caught))
    assert np.mean(hits) == pytest.approx(0.9, abs=0.07)
    assert (np.mean(warned) > 0.7) == weak


@pytest.mark.parametrize(("rho", "n_init", "cause"), [(0.95, 5, "independent"), (0, 1, "n_init")])
def test_factor_bands_in_a_tail_warn_of_dependence_and_of_few_starts(rho, n_init, cause):
    rng = np.random.default_rng(14)
    X = series(rng, 80, 1) * rng.standard_normal(60) + series(rng, 80, 60, rho) - ndtri(0.1)
    fit = mcq.QuantileFactorModel(0.1, 1, method="smoothed", n_init=n_init).fit(X)
    with pytest.warns(mcq.McqWarning, match=cause) as caught:
        fit.standard_errors()
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:The signal is weak", "ignore:The panel predicts y beyond")
@pytest.mark.parametrize("model", [mcq.Qcov3PRF(), mcq.ThreePassFilter()], ids=repr)
def test_intervals_cover_the_truth_with_controls(model):
    rng, hits = np.random.default_rng(9), []
    options = {"n_draws": 15} if hasattr(model, "quantile") else {}
    for _ in range(40):
        (X, y, f), C = related(rng, 130), rng.standard_normal((130, 2))
        y, truth = y + C[:, 0], (f + C[:, 0])[100:]
        fit = model.fit(X[:100], y[:100], controls=C[:100])
        found = fit.predict_interval(X[100:], 0.9, controls=C[100:], **options)
        hits.append(((found.lower < truth) & (truth < found.upper)).mean())
    assert np.mean(hits) == pytest.approx(0.9, abs=0.06)


def test_factor_bands_cover_with_dependent_noise():
    rng, hits = np.random.default_rng(10), []
    for _ in range(4):
        f, loadings = series(rng, 150, 1), rng.standard_normal(50)
        fit = mcq.QuantileFactorModel(0.5, 1, method="smoothed", n_init=1)
        fit.fit(f * loadings + series(rng, 150, 50, 0.7))
        truth = loadings[:, None] * np.sqrt(np.mean(f**2)) * np.sign(f.T @ fit.factors_)
        bands = [fit.standard_errors(b).loading_bands(0.9) for b in (None, 1.0)]
        hits.append([np.mean((lower < truth) & (truth < upper)) for lower, upper in bands])
    calibrated, paper = np.mean(hits, axis=0)
    assert 0.84 < calibrated < 0.97 and paper < 0.75
