"""The quick forms of the volatility sampler's parts give what the plain ones do."""

import numpy as np
import pytest
from scipy import stats

from mcq.kernels.series import mixture
from mcq.kernels.series.elementary import exponential, logarithm
from mcq.kernels.series.normals import fill_normals


@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_the_normals_are_numpy_s(source):
    ours, theirs, draws = *(np.random.Generator(source(0)) for _ in range(2)), np.empty(200_000)
    fill_normals(draws, ours)
    np.testing.assert_allclose(draws, theirs.standard_normal(draws.size), rtol=1e-15)
    assert ours.random() == theirs.random()


def test_the_exponential_and_the_logarithm():
    for x in np.linspace(-699, 699, 1001):
        assert exponential(x) == pytest.approx(np.exp(x), rel=2e-13, abs=0)
    for x in np.r_[np.logspace(-300, 300, 1001), np.linspace(0.5, 2, 1001)]:
        assert logarithm(x) == pytest.approx(np.log(x), rel=2e-15, abs=0)


def test_the_mixture_is_near_the_log_of_a_chi_squared():
    grid = np.linspace(-12, 3, 200)
    parts = stats.norm.cdf(grid[:, None], mixture.MEANS, mixture.PRECISIONS**-0.5)
    np.testing.assert_allclose(parts @ mixture.SHARES, stats.chi2.cdf(np.exp(grid), 1), atol=0.01)


def test_single_precision_never_changes_a_component():
    gaps = np.linspace(-45, 20, 300_000)
    chances = mixture.HEIGHTS * np.exp(
        -mixture.PRECISIONS / 2 * (gaps[:, None] - mixture.MEANS) ** 2
    )
    thresholds = np.random.default_rng(0).random(gaps.size) * chances.sum(axis=1)
    expected = (chances.cumsum(axis=1)[:, :-1] < thresholds[:, None]).sum(axis=1)
    rough, precisions = np.empty((3, gaps.size), np.float32), np.empty(gaps.size)
    mixture.draw_components(gaps, 0 * gaps, rough, precisions, np.random.default_rng(0))
    np.testing.assert_array_equal(precisions, mixture.PRECISIONS[expected])
