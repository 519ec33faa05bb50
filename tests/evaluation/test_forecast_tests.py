import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.stattools import grangercausalitytests

import mcq
from mcq.errors import InputError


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
    for test in (mcq.diebold_mariano(a1, b1, horizon), mcq.diebold_mariano(a, b, horizon)[1]):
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
    test = mcq.mincer_zarnowitz(y, q, 0.25)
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


@pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")
def test_sizes(rng):
    """Run with -s to print the rejection rates at the 5% level."""
    noise = rng.standard_normal((511, 2000))
    overlap, zero = sum(noise[j : j + 500] for j in range(12)), np.zeros((500, 2000))
    exact = {"DM": size(mcq.diebold_mariano(noise[:500], zero))}
    for n in (100, 500):
        for conditional in (False, True):
            tests = (
                mcq.coverage_test(row, 0.9, conditional) for row in rng.random((2000, n)) < 0.9
            )
            exact[f"coverage {n} {conditional}"] = size(tests)
    exact["Granger"] = size(mcq.granger_test(*rng.standard_normal((2, 200))) for _ in range(1000))
    rough = {
        f"DM h=12, {lags} lags": size(mcq.diebold_mariano(overlap, zero, 12, lags=lags))
        for lags in (11, 24)
    }
    for level in (0.5, 0.05):
        draws = rng.standard_normal((1000, 2, 500))
        tests = (mcq.mincer_zarnowitz(q + e, q + stats.norm.ppf(level), level) for q, e in draws)
        rough[f"MZ {level}"] = size(tests)
    print(exact, rough)
    assert all(0.03 < rate < 0.07 for rate in exact.values())
    assert all(0.03 < rate < 0.16 for rate in rough.values())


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
