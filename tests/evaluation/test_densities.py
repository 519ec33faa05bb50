import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import integrate, optimize, stats

import mcq
from mcq.errors import InputError

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def integral(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize(("shape", "df"), [(0, 5), (3, 2.5), (-1, 8), (30, 1000), (-30, 2)])
def test_skew_t_against_quadrature(shape, df):
    law = mcq.SkewT(1, 2, shape, df)
    skewing = stats.t.cdf(shape * 0.1 * np.sqrt((df + 1) / (df + 0.01)), df + 1)
    assert law.pdf(1.2) == pytest.approx(stats.t.pdf(0.1, df) * skewing)
    for level in (1e-7, 0.05, 0.6):
        q = law.ppf(level)
        if abs(q) < 1000:
            assert integral(law.pdf, -np.inf, q) == pytest.approx(level, rel=1e-6)
        assert law.cdf(q) == pytest.approx(level, rel=1e-8)
    below = integral(lambda x: x * law.pdf(x), -np.inf, law.ppf(0.05))
    above = integral(lambda x: x * law.pdf(x), law.ppf(0.95), np.inf)
    assert (law.expected_shortfall(), law.longrise()) == pytest.approx((20 * below, 20 * above))


def test_a_table_of_dates_is_recovered():
    rng, dates = np.random.default_rng(0), pd.period_range("2000", periods=50, freq="Q")
    location = pd.Series(rng.standard_normal(50), dates)
    truth = mcq.SkewT(location, 2.0, rng.uniform(-4, 4, 50), rng.uniform(2.5, 20, 50))
    table = truth.ppf(np.cumsum([0.05] * 19))
    fitted = mcq.SkewT.from_quantiles(LEVELS, table)
    assert fitted.fit_error.max() < 1e-5 and (fitted.summary().at_bound == "").all()
    np.testing.assert_allclose(fitted.expected_shortfall(), truth.expected_shortfall(), atol=1e-3)
    scores = mcq.predictive_score(location, fitted, log=True)
    pd.testing.assert_series_equal(scores, np.log(truth.pdf(location)), atol=1e-3)
    assert fitted.pdf([[0, 1, 2]]).shape == (50, 3)


def test_no_other_start_fits_awkward_quantiles_better():
    table = np.sort(np.random.default_rng(1).standard_normal((4, 5)) ** 3)
    for row, error in zip(table, mcq.SkewT.from_quantiles(LEVELS, table).fit_error, strict=True):
        for shape in (-3, 3):
            other = optimize.least_squares(
                lambda p, row=row: mcq.SkewT(*p).ppf(LEVELS) - row,
                [0, 1, shape, 5],
                bounds=([-np.inf, 1e-6, -30, 2], [np.inf, np.inf, 30, 1000]),
                max_nfev=30,
            )
            assert error <= np.sqrt(np.mean(other.fun**2)) + 1e-6


def test_bounds_and_crossings_are_reported():
    fitted = mcq.SkewT.from_quantiles(LEVELS, [-20, -1, 0.1, 0, 0.2])
    assert fitted.at_bound == "shape, df" and fitted.fit_error > 0.1
    assert fitted.crossings == 1 and fitted.raw[2] == 0.1
    with pytest.raises(InputError, match="all equal"):
        mcq.SkewT.from_quantiles(LEVELS, np.ones(5))
    with pytest.raises(InputError, match="at least 4"):
        mcq.SkewT.from_quantiles(LEVELS[:3], [1, 2, 3])


def test_rearrange_follows_the_labels():
    raw = pd.DataFrame([[3.0, 1, 2], [1, 3, 2]], columns=[0.9, 0.1, 0.5])
    result = mcq.rearrange(raw)
    assert result.values.to_numpy().tolist() == [[3, 1, 2], [3, 1, 2]]
    assert result.crossings.tolist() == [0, 2] and result.n_crossed == 1
    assert result.raw.equals(raw.astype(float))
    assert mcq.rearrange([2, 1, 3]).values.tolist() == [1, 2, 3]


def test_crps():
    rng = np.random.default_rng(0)
    y, table = rng.standard_normal(20), np.sort(rng.standard_normal((20, 5)))
    names = ("uniform", "centre", "tails", "left", "right")
    whole, centre, tails, left, right = (mcq.quantile_crps(y, table, LEVELS, w) for w in names)
    np.testing.assert_allclose(whole, scoringrules.crps_quantile(y, table, LEVELS, backend="numpy"))
    np.testing.assert_allclose([tails + 4 * centre, left + right + 2 * centre], [whole, whole])
    assert mcq.quantile_crps(3, [1], [0.1], "left") == pytest.approx(2 * 0.81 * 0.2)
    assert mcq.quantile_crps(y, pd.DataFrame(table, columns=LEVELS)).tolist() == pytest.approx(
        whole
    )


def test_fz0():
    assert mcq.fz0_loss([-3, 0], -1, -2, 0.1) == pytest.approx(np.log(2) + np.array([9.5, -0.5]))
    with pytest.raises(InputError, match="negative shortfall"):
        mcq.fz0_loss(1, 1, 0, 0.1)
