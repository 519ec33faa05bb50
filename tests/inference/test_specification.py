import numpy as np
import pytest
from naive.quantreg import highs, loss
from naive.specification import statistics

import mcq
from mcq.inference.marks import marks
from mcq.models.autoregression.lags import lag_order


def simulate(T=300, beta=0.0, lag2=0.0, seed=0, k=1):
    rng = np.random.default_rng(seed)
    F, y = rng.standard_normal((T, k)), rng.standard_normal(T)
    for t in range(2, T):
        y[t] += 0.4 * y[t - 1] + lag2 * y[t - 2] + beta * F[t - 1, 0]
    return y, F, F @ rng.standard_normal((k, 40)) + rng.standard_normal((T, 40))


@pytest.mark.parametrize(
    ("augmented", "lags", "weighting", "decimals"),
    [(False, 1, "symmetric", 12), (True, 2, "symmetric", 12), (True, 1, "positive", 12),
     (False, 1, "symmetric", 0)],
)  # fmt: skip
def test_the_kernel_equals_resampling_and_refitting(augmented, lags, weighting, decimals):
    y, F, _ = simulate(50, 0.5)
    y, levels = y.round(decimals), [0.1, 0.33, 0.5, 0.52, 0.9]
    draws = np.random.default_rng(3).integers(50 - lags, size=(25, 50 - lags))
    expected = statistics(y, F[:, 0], augmented, lags, levels, 5, draws, weighting)
    found = mcq.qar_test(
        y, None, augmented, factors=F, lags=lags, quantiles=levels, weighting=weighting,
        grid=5, n_draws=25, random_state=3,
    )  # fmt: skip
    for test, column in zip(found.by_statistic.values(), expected.T, strict=True):
        np.testing.assert_allclose([test.statistic, *test.bootstrap], column, rtol=1e-9)
        assert test.pvalue == (1 + np.sum(column[1:] >= column[0])) / 26
        for level, critical in test.critical_values.items():
            assert (test.statistic > critical) == (test.pvalue <= level)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("augmented", [False, True])
def test_units_and_signs_do_not_matter(k, augmented):
    y, F, _ = simulate(101, 0.3, k=k)
    plain = mcq.qar_test(y, None, augmented, factors=F, n_draws=49)
    F[:, 0] *= -1e-3
    other = mcq.qar_test(1e6 * y + 3e7, None, augmented, factors=F, n_draws=49)
    np.testing.assert_allclose(other.bootstrap, plain.bootstrap, rtol=1e-6)
    assert other.statistic == pytest.approx(plain.statistic) and other.pvalue == plain.pvalue


def test_many_factors_keep_the_grid_small():
    y, F, _ = simulate(k=12)
    assert marks(y, F, "symmetric", 30).shape == (300, 900)
    y, F, _ = simulate(beta=0.9, k=6)
    assert mcq.qar_test(y, factors=F, n_draws=99).pvalue < 0.05


@pytest.mark.parametrize(
    ("design", "finding"),
    [({}, "well specified"), ({"beta": 0.8}, "omitted factors"),
     ({"lag2": -0.7}, "misspecified dynamics")],
)  # fmt: skip
def test_the_diagnosis_names_the_cause(design, finding):
    y, _, panel = simulate(500, **design)
    found = mcq.qar_diagnosis(y, panel, n_draws=99)
    assert found.finding == finding and finding in repr(found) and "Null:" in repr(found)
    assert found.autoregression.n_factors == 1


def test_machados_criterion():
    y = simulate(150, lag2=0.4)[0]
    scores = []
    for p in range(1, 5):
        X = np.column_stack([np.ones(146), *(y[4 - j : -j] for j in range(1, p + 1))])
        mean_loss = loss(X, y[4:], highs(X, y[4:], 0.5), 0.5) / 146
        scores.append(146 * np.log(mean_loss) + (p + 1) * np.log(146) / 2)
    assert lag_order(y, "bic", 4, np.array([0.5])) == np.argmin(scores) + 1 == 2


def test_mistakes_are_named():
    y, F, panel = simulate(60)
    for arguments, cause in [
        ({"y": y, "augmented": True}, "needs a panel or factors"),
        ({"y": y, "panel": panel, "factors": F}, "not both"),
        ({"y": y[1:], "panel": panel}, "59 rows"),
        ({"y": np.ones(60)}, "y is constant"),
        ({"y": y[:4], "lags": 2}, "at least 6 rows"),
        ({"y": y, "factors": np.c_[F, F], "augmented": True}, "factor1, factor2 are linearly"),
    ]:
        with pytest.raises(mcq.InputError, match=cause):
            mcq.qar_test(**arguments)


def test_short_samples_are_called_conservative():
    y = np.random.default_rng(0).standard_normal(300)
    assert "Conservative" in repr(mcq.qar_test(y[:100], grid=3, n_draws=19))
    assert "Conservative" not in repr(mcq.qar_test(y, grid=3, n_draws=19))
