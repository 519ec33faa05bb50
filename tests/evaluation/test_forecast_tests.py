import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import fft, signal, stats
from statsmodels.tsa.stattools import grangercausalitytests

import mcq
from mcq.errors import InputError, McqWarning


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def size(tests):
    return np.mean([test.pvalue <= 0.05 for test in tests])


@pytest.mark.parametrize("horizon", [1, 4, 50])
def test_diebold_mariano_is_a_hac_regression(rng, horizon):
    a, b = rng.random((2, 60, 3))
    fit = sm.OLS((a - b)[:, 1], np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": horizon - 1})
    t = fit.tvalues[0]
    a1, b1 = a[:, 1], b[:, 1]
    one = mcq.diebold_mariano(a1, b1, horizon, lags=horizon - 1)
    for test in (one, mcq.diebold_mariano(a, b, horizon, variance="newey-west")[1]):
        assert (test.statistic, test.pvalue) == pytest.approx((t, fit.pvalues[0]))
    t *= np.sqrt((61 - 2 * horizon + horizon * (horizon - 1) / 60) / 60)
    for alternative, tail in (("less", stats.t.cdf), ("greater", stats.t.sf)):
        test = mcq.diebold_mariano(a1, b1, horizon, correction=True, alternative=alternative)
        assert test.pvalue == pytest.approx(tail(t, 59))


def test_diebold_mariano_degenerate_losses(rng):
    a = rng.random(30)
    assert mcq.diebold_mariano(a, a, 12).pvalue == 1
    assert mcq.diebold_mariano(a, a * (1 + 1e-15), alternative="less").pvalue == 1
    assert mcq.diebold_mariano(a, a + 1).statistic == -np.inf
    with pytest.raises(InputError, match="Horizon 30"):
        mcq.diebold_mariano(a, a, 30)


def test_coverage_statistics(rng):
    assert mcq.coverage_test(np.ones(50)).statistic == pytest.approx(-100 * np.log(0.9))
    for inside in (np.ones(50), np.arange(50) != 7, np.arange(50) != 49, np.zeros(50)):
        assert np.isfinite(mcq.coverage_test(inside, conditional=True).statistic)
    inside, log = rng.random(200) < 0.84, stats.bernoulli.logpmf
    groups = [inside[1:][inside[:-1] == state] for state in (False, True)]
    ratio = 2 * sum((log(group, group.mean()) - log(group, 0.9)).sum() for group in groups)
    assert mcq.coverage_test(inside, conditional=True).statistic == pytest.approx(ratio)
    assert mcq.coverage_test(np.arange(200) >= 20, conditional=True).pvalue < 0.001
    with pytest.raises(InputError, match="True or False"):
        mcq.coverage_test([1, 0.5])


def test_mincer_zarnowitz_against_the_sandwich(rng):
    q = 5 + rng.standard_normal(401)
    y, X = q + rng.standard_normal(401) + 0.6, sm.add_constant(q)
    z = stats.norm.ppf(0.25)
    h = (1.959964**2 * 1.5 * stats.norm.pdf(z) ** 2 / (2 * z * z + 1) / 401) ** (1 / 3)
    low, mid, high = (sm.QuantReg(y, X).fit(0.25 + d, p_tol=1e-9).params for d in (-h, 0, h))
    bread = np.linalg.inv(X.T * (2 * h / (X @ (high - low))) @ X)
    gap = mid - [0, 1]
    wald = gap @ np.linalg.solve(0.25 * 0.75 * bread @ X.T @ X @ bread, gap)
    test = mcq.mincer_zarnowitz(y, q, 0.25, se="nid")
    assert (test.statistic, test.pvalue) == pytest.approx((wald, stats.chi2.sf(wald, 2)), rel=1e-3)
    with pytest.raises(InputError, match="constant"):
        mcq.mincer_zarnowitz(y, np.ones(401), 0.25)


def test_granger_against_statsmodels(rng):
    x, y = rng.standard_normal((2, 300))
    y[3:] += 0.6 * x[:-3]
    expected = grangercausalitytests(np.column_stack([y, x]), [3])[3][0]["ssr_ftest"]
    test = mcq.granger_test(y, x)
    assert (test.statistic, test.pvalue) == pytest.approx(expected[:2], rel=1e-9, abs=0)
    with pytest.raises(InputError, match="dependent"):
        mcq.granger_test(y, 2 * y)


def test_granger_allows_for_shared_volatility(rng):
    samples = (
        rng.standard_normal((600, 2, 200)) * np.exp(overlapping(rng, 600, 200, 1, 0.9) / 4)[:, None]
    )
    assert size(mcq.granger_test(*sample, se="iid") for sample in samples) > 0.12
    assert 0.025 < size(mcq.granger_test(*sample) for sample in samples) < 0.085


def test_a_unit_root_is_warned_of(rng):
    news, noise = rng.standard_normal((2, 200))
    with pytest.warns(McqWarning, match="unit root"):
        mcq.granger_test(news + noise, news.cumsum())
    with pytest.warns(McqWarning, match="unit root"):
        mcq.QuantileAutoregression([0.5]).fit(news.cumsum()).summary()


def overlapping(rng, samples, n, horizon, persistence=0.0):
    shocks = rng.standard_normal((samples, n + 50))
    return signal.lfilter(np.ones(horizon), [1, -persistence], shocks)[:, 50:] / np.sqrt(horizon)


def test_the_cosine_variance_is_a_t_test_on_the_cosine_transform(rng):
    gaps = rng.standard_normal(120) + 0.2
    t = gaps.sum() / np.sqrt(120 * np.mean(fft.dct(gaps, norm="ortho")[1:6] ** 2))
    test = mcq.diebold_mariano(gaps, np.zeros(120), 12)
    assert (test.statistic, test.pvalue) == pytest.approx((t, 2 * stats.t.sf(abs(t), 5)))
    with pytest.raises(InputError, match="newey-west"):
        mcq.diebold_mariano(gaps, -gaps, variance="cosine", lags=2)


@pytest.mark.parametrize(("horizon", "persistence"), [(12, 0.0), (1, 0.5), (1, 0.8)])
def test_diebold_mariano_holds_its_level(rng, horizon, persistence):
    gaps = overlapping(rng, 3000, 120, horizon, persistence).T
    assert 0.03 < size(mcq.diebold_mariano(gaps, 0 * gaps, horizon, variance="cosine")) < 0.08


def test_diebold_mariano_warns_of_autocorrelation_unless_the_method_is_named(rng):
    gaps = overlapping(rng, 1, 120, 1, 0.5)[0]
    with pytest.warns(McqWarning, match="variance='cosine'"):
        test = mcq.diebold_mariano(gaps, 0 * gaps)
    assert test.pvalue == mcq.diebold_mariano(gaps, 0 * gaps, lags=0).pvalue


@pytest.mark.parametrize(
    "call",
    [
        lambda a, b: mcq.diebold_mariano(a, b, 12),
        lambda a, b: mcq.mincer_zarnowitz(a, b, 0.5, 12),
        lambda a, b: mcq.coverage_test(a < b, horizon=12),
    ],
)
def test_forecasts_that_all_overlap_have_no_pvalue(rng, call):
    with pytest.warns(McqWarning, match="No p-value"):
        assert np.isnan(call(*rng.random((2, 20))).pvalue)


@pytest.mark.parametrize(("horizon", "power"), [(1, 0.95), (12, 0.4)])
def test_mincer_zarnowitz_has_size_and_power_in_the_tail(rng, horizon, power):
    signals, errors = overlapping(rng, 500, 120, 1, 0.8), overlapping(rng, 500, 120, horizon)

    def rejected(shift, samples):
        return size(
            mcq.mincer_zarnowitz(
                x + e, x - 1.645 + shift, 0.05, horizon, n_draws=99, random_state=i
            )
            for i, (x, e) in enumerate(zip(signals[:samples], errors, strict=False))
        )

    assert 0.025 < rejected(0.0, 500) < 0.085
    assert rejected(0.8, 100) > power


def test_mincer_zarnowitz_warns_where_it_is_not_valid(rng):
    q, e = rng.standard_normal((2, 200))
    with pytest.warns(McqWarning, match="equal their forecast"):
        mcq.mincer_zarnowitz(np.maximum(q + e, 0), np.maximum(q, 0), 0.5)
    with pytest.warns(McqWarning, match="overlap"):
        mcq.mincer_zarnowitz(q + e, q, 0.5, 4, se="kernel")


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("horizon", [1, 8])
def test_coverage_has_size_and_power(rng, horizon, conditional):
    errors = np.abs(overlapping(rng, 800, 200, horizon))
    right, narrow = (
        size(mcq.coverage_test(row, 0.9, conditional, horizon=horizon) for row in inside)
        for inside in (errors < 1.645, errors[:100] < 1.0)
    )
    assert 0.025 < right < 0.08
    assert narrow > 0.75


@pytest.mark.parametrize(
    "call",
    [
        mcq.diebold_mariano,
        mcq.granger_test,
        lambda a, b: mcq.mincer_zarnowitz(a, b, 0.5),
        lambda a, b: mcq.check_loss(a, b, 0.5),
        lambda a, b: mcq.quantile_r2(a, a, b, 0.5),
        lambda a, b: mcq.mean_r2(a, a, b),
        lambda a, b: mcq.fz0_loss(a, a, b, 0.05),
        lambda a, b: mcq.quantile_crps(a, b.to_frame(), [0.5]),
        lambda a, b: mcq.predictive_score(a, mcq.SkewT(b, 1, 0, 5)),
    ],
)
def test_different_indexes_are_refused(rng, call):
    with pytest.raises(InputError, match="different indexes"):
        call(pd.Series(rng.random(50)), pd.Series(-rng.random(50), index=range(1, 51)))


@pytest.mark.parametrize(("persistence", "power"), [(0.9, 0.4), (0.95, 0.3)])
def test_the_cosine_variance_holds_its_level_on_short_persistent_losses(rng, persistence, power):
    gaps = signal.lfilter([1], [1, -persistence], rng.standard_normal((300, 3000)), axis=0)[200:]

    def rejected(shift):
        tests = mcq.diebold_mariano(gaps + shift, 0 * gaps, variance="cosine")
        return np.mean([test.pvalue < 0.05 for test in tests])

    assert 0.035 < rejected(0) < 0.08
    assert rejected(3 * gaps.mean(axis=0).std()) > power


def test_a_slow_part_under_noise_takes_fewer_cosines_and_is_noted(rng):
    noise = rng.standard_normal(200)
    drifting = noise + np.sin(np.arange(200) / 25)
    assert "drift slowly" in repr(mcq.diebold_mariano(drifting, 0 * noise, variance="cosine"))
    assert "drift" not in repr(mcq.diebold_mariano(noise, 0 * noise, 50))


def test_coverage_holds_its_level_where_samples_without_a_miss_are_common(rng):
    errors = signal.lfilter(np.ones(12), 12**0.5, rng.standard_normal((1000, 112)))[:, 12:]
    tests = [mcq.coverage_test(row, horizon=12) for row in abs(errors) < stats.norm.ppf(0.95)]
    assert 0.03 < np.mean([test.pvalue <= 0.05 for test in tests]) < 0.075
    assert "as few as 1%" in repr(tests[0])


def test_coverage_notes_runs_that_the_horizon_leaves_out():
    assert "longer runs" in repr(mcq.coverage_test(np.arange(200) % 100 >= 15))
    assert "longer runs" not in repr(mcq.coverage_test(np.arange(200) % 7 > 0))


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_diebold_mariano_does_not_depend_on_the_losses_units(unit, horizon):
    a, b = np.random.default_rng(0).exponential(size=(2, 120))
    expected = mcq.diebold_mariano(a, b, horizon).pvalue
    assert mcq.diebold_mariano(a * unit, b * unit, horizon).pvalue == pytest.approx(expected)


def test_very_persistent_series_are_named_where_the_level_may_not_hold():
    shocks = np.random.default_rng(0).standard_normal((2, 120))
    walk, noise = shocks[0].cumsum(), shocks[1]
    assert "unit root" in mcq.mincer_zarnowitz(walk + noise, walk, 0.5).notes[-1]
    assert "unit root" not in mcq.mincer_zarnowitz(shocks[0] + noise, shocks[0], 0.5).notes[-1]
    with pytest.warns(McqWarning, match="close to a unit root"):
        mcq.QuantileRegression(0.5).fit(noise[:, None], walk).summary(horizon=4)
