import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import mcq
from mcq.errors import InputError, McqWarning


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_errors_reach_their_closed_forms(rng):
    """At the median of normal errors, the signs' correlation is 2 asin(r) / pi."""
    n, alone = 20000, np.sqrt(np.pi / 2 / 20000)
    x, shocks = rng.standard_normal(n), rng.standard_normal(n + 1)
    errors = mcq.QuantileRegression().fit(x, shocks[1:]).summary().std_error
    assert list(errors) == pytest.approx([alone, alone], rel=0.06)
    overlapping = mcq.QuantileRegression().fit(x, (shocks[1:] + shocks[:-1]) / np.sqrt(2))
    errors = overlapping.summary(horizon=2).std_error
    assert list(errors) == pytest.approx([alone * np.sqrt(5 / 3), alone], rel=0.12)
    pairs = np.arange(n) // 2
    doubled = mcq.QuantileRegression().fit(x[pairs], shocks[pairs])
    errors = doubled.summary(clusters=pairs).std_error
    assert list(errors) == pytest.approx([alone * np.sqrt(2)] * 2, rel=0.12)


@pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")
@pytest.mark.parametrize(("quantile", "horizon"), [(0.05, None), (0.5, None), (0.25, 6)])
def test_limits_cover_and_agree_with_pvalues(rng, quantile, horizon):
    tables, steps = [], horizon or 1
    for shocks in rng.standard_normal((300, 2, 140)):
        x = lfilter([1], [1, -0.8], shocks[0])[20:]
        y = lfilter(np.ones(steps), 1, shocks[1])[20:] / np.sqrt(steps) - stats.norm.ppf(quantile)
        tables.append(mcq.QuantileRegression(quantile).fit(x, y).summary(horizon=horizon))
    table = pd.concat(tables)
    covered = (table.lower < 0) & (table.upper > 0)
    assert 0.92 < covered.mean() < 0.98
    assert covered.equals(table.pvalue > 0.05)


def test_warnings_name_the_remedy(rng):
    x, shocks = rng.standard_normal((2, 120))
    model = mcq.QuantileRegression(0.1).fit(x, lfilter(np.ones(12), 1, shocks))
    with pytest.warns(McqWarning, match="se='hac'"):
        model.summary()
    with pytest.warns(McqWarning, match="10 rows that do not overlap are few"):
        model.summary("hac", horizon=12)
    with pytest.warns(McqWarning, match="tied at quantile 0.5"):
        mcq.QuantileRegression().fit(x, shocks.round()).summary()


def test_clusters_are_checked_and_follow_the_weights(rng):
    frame = pd.DataFrame(rng.standard_normal((90, 2)), columns=["x", "y"])
    labels = pd.Series(np.arange(90) % 30).map("firm {}".format)
    model = mcq.QuantileRegression().fit(frame[["x"]], frame.y, frame.index < 70)
    short = mcq.QuantileRegression().fit(frame[["x"]][:70], frame.y[:70])
    expected = short.summary("cluster", clusters=labels[:70])
    pd.testing.assert_frame_equal(model.summary(clusters=labels), expected)
    for options, words in [
        ({"clusters": labels[::-1]}, "different orders"),
        ({"clusters": [1, 2]}, "each of the 90 rows"),
        ({"clusters": labels.shift()}, "no label in 1 rows"),
        ({"clusters": np.ones(90)}, "one label only"),
        ({"se": "cluster"}, "needs clusters"),
        ({"se": "nid", "horizon": 4}, "applies to se='hac'"),
    ]:
        with pytest.raises(InputError, match=words):
            model.summary(**options)


@pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")
@pytest.mark.parametrize(("case", "horizon"), [("edge", None), ("persistent", 1), ("overlap", 12)])
def test_intercepts_hold_their_level_in_tails(rng, case, horizon):
    """Exponential errors end just below their 5% quantile; the others come in long runs."""
    shocks, x = rng.standard_normal((2, 400, 300))
    errors = {
        "edge": stats.expon.ppf(stats.norm.cdf(shocks[:, :100])) - stats.expon.ppf(0.05),
        "persistent": lfilter([0.19**0.5], [1, -0.9], shocks)[:, 100:] - stats.norm.ppf(0.05),
        "overlap": lfilter(np.ones(12), 12**0.5, shocks)[:, 100:] - stats.norm.ppf(0.05),
    }[case]
    rows = zip(x[:, : errors.shape[1]], errors, strict=True)
    models = (mcq.QuantileRegression(0.05).fit(*sample) for sample in rows)
    pvalues = np.array([model.summary(horizon=horizon).pvalue["intercept"] for model in models])
    assert 0.02 < np.mean(pvalues < 0.05) < 0.085


def test_runs_rare_dummies_and_dominant_clusters_are_warned_of(rng):
    x, shocks = rng.standard_normal((2, 300))
    volatile = mcq.QuantileRegression(0.05).fit(x, shocks * np.repeat([1, 4, 1], 100))
    with pytest.warns(McqWarning, match="come in runs, so .* Use se='hac'"):
        volatile.summary()
    with pytest.warns(McqWarning, match="even with se='hac'"):
        volatile.summary("hac")
    with pytest.warns(McqWarning, match="only 24 of the rows, too few for quantile 0.05"):
        mcq.QuantileRegression(0.05).fit(np.arange(300) < 24, shocks).summary()
    with pytest.warns(McqWarning, match="fewer than 3 clusters decide"):
        mcq.QuantileRegression().fit(x, shocks).summary(clusters=np.minimum(np.arange(300), 150))
