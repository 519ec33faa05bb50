"""The qcov and tprf processes, against what their equations imply."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import cauchy, norm

LONG = 40_000


@pytest.fixture
def draw(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])

    def sample(path, **design):
        module, name = path.split(".")
        process = getattr(importlib.import_module(f"dgps.{module}"), name)
        return process(np.random.default_rng(0), **design)

    return sample


def lagged_correlation(values):
    """The mean correlation of a column with its previous row."""
    Z = (values - values.mean(axis=0)) / values.std(axis=0)
    return (Z[1:] * Z[:-1]).mean()


def residuals(values, regressors):
    design = np.c_[np.ones(len(values)), regressors]
    return values - design @ np.linalg.lstsq(design, values)[0]


@pytest.mark.parametrize("tau", [0.05, 0.5, 0.9])
@pytest.mark.parametrize(
    ("path", "design"),
    [
        ("qcov.location_scale", {"T": LONG, "rho": 0}),
        ("qcov.heteroskedastic", {"T": LONG, "rho": 0}),
        *[("qcov.uniform_factors", {"T": LONG, "variant": v}) for v in ("a", "b", "b_text")],
        *[
            ("qcov_mixed_frequency.mixed_frequency", {"periods_per_series": LONG, "aggregation": a})
            for a in ("flow", "stock")
        ],
    ],
)
def test_the_true_quantile_has_its_hit_rate_whether_high_or_low(draw, path, design, tau):
    sample = draw(path, N=1, **design)(tau)
    hits = (sample.y <= sample.quantile)[np.argsort(sample.quantile)].reshape(2, -1)
    error = np.sqrt(tau * (1 - tau) / hits.shape[1])
    np.testing.assert_allclose(hits.mean(axis=1), tau, atol=4 * error)


@pytest.mark.parametrize(
    ("path", "design", "location", "shock"),
    [
        ("qcov.location_scale", {"rho": 0}, 1 + 1.5**2 + 2**2, (2**2 + 9 / 12) / 2),
        ("qcov.heteroskedastic", {"rho": 0}, 4 * 1.5**2, 2 + 2 * np.sqrt(2 / np.pi)),
        ("qcov.uniform_factors", {"variant": "a"}, 2 / 12, 2**2 + 10 / 12),
        ("qcov.uniform_factors", {"variant": "b_text"}, 2 / 12, 2**2 + 10 / 12),
        ("qcov.uniform_factors", {"variant": "b"}, 1.25 / 12, 0.75**2 + 1.25 / 12),
    ],
)
def test_variances_of_the_median_and_around_it(draw, path, design, location, shock):
    sample = draw(path, N=1, T=LONG, **design)(0.5)
    assert sample.quantile.var() == pytest.approx(location, rel=0.04)
    assert (sample.y - sample.quantile).var() == pytest.approx(shock, rel=0.04)


def test_heavy_tails_has_persistent_factors_and_a_fifth_of_cauchy_shocks(draw):
    sample = draw("qcov.heavy_tails", N=1, T=LONG, rho=0, alpha_f=0.6)
    assert sample.median.var() == pytest.approx((1 + 1.5**2) / (1 - 0.6**2), rel=0.04)
    assert lagged_correlation(sample.median) == pytest.approx(0.6, abs=0.02)
    points = np.array([-5.0, -1.0, 0.0, 2.0])
    below = ((sample.y - sample.median)[:, None] <= 0.75 * points).mean(axis=0)
    np.testing.assert_allclose(below, 0.8 * norm.cdf(points) + 0.2 * cauchy.cdf(points), atol=0.008)


def test_qcov_noise_is_mixed_over_periods_and_series(draw):
    # Mixing by r^|i - j| gives a variance of (1 + r²) / (1 - r²) in each direction.
    X, r = draw("qcov.heteroskedastic", N=400, T=400, rho=0.09)(0.5).X, 0.3
    left, values, right = np.linalg.svd(X)
    noise = (left[:, 4:] * values[4:]) @ right[4:]
    assert noise.var() == pytest.approx(((1 + r * r) / (1 - r * r)) ** 2, rel=0.05)
    for direction in (noise, noise.T):
        assert lagged_correlation(direction) == pytest.approx(2 * r / (1 + r * r), abs=0.02)


@pytest.mark.parametrize("aggregation", ["flow", "stock"])
def test_the_mixed_frequency_quantile_loads_on_the_right_subperiods(draw, aggregation):
    design = {"N": 20, "periods_per_series": 500, "aggregation": aggregation}
    sample = draw("qcov_mixed_frequency.mixed_frequency", **design)(0.5)
    explained = [1 - residuals(sample.quantile, part).var() for part in np.hsplit(sample.X, 3)]
    np.testing.assert_allclose(explained, 1 / 3 if aggregation == "flow" else [0, 0, 1], atol=0.12)


@pytest.mark.parametrize(("panel", "share"), [("A", 0.3), ("B", 0.2), ("C", 0.1), ("D", 0.2)])
def test_persistent_factors_have_the_stated_strength_and_dependence(draw, panel, share):
    design = {"panel": panel, "rho_f": 0.3, "rho_g": 0.9, "a": 0.5, "d": 1}
    sample = draw("tprf.persistent_factors", N=100, T=5000, **design)
    factors, noise = sample.factors, residuals(sample.X, sample.factors)
    np.testing.assert_allclose(factors.var(axis=0), [1, 1.25, 1.75, 2.25, 2.75], rtol=0.01)
    assert lagged_correlation(factors[:, 0]) == pytest.approx(0.3, abs=0.05)
    assert lagged_correlation(factors[:, 1:]) == pytest.approx(0.9, abs=0.02)
    assert lagged_correlation(noise) == pytest.approx(0.5, abs=0.02)
    # Weights of 1, 2, 1 on neighbouring shocks.
    assert np.diag(np.corrcoef(noise.T), 1).mean() == pytest.approx(4 / 6, abs=0.02)
    assert np.median(1 - noise.var(axis=0) / sample.X.var(axis=0)) == pytest.approx(share, abs=0.02)
    assert (sample.y - sample.mean).var() / sample.y.var() == pytest.approx(0.5, abs=0.04)
    relevant = np.linalg.lstsq(factors, sample.X)[0][0]
    assert (relevant[:50].std() < 0.25) == (panel == "D")


@pytest.mark.parametrize(
    ("name", "design", "variance", "n_factors"),
    [
        ("three_relevant", {"case": "knife-edge"}, 3, 6),
        ("three_relevant", {"case": "general"}, 0.25 + 1 + 4, 6),
        ("one_relevant", {"irrelevant": 0}, 1, 1),
        ("one_relevant", {"irrelevant": 1}, 1, 2),
    ],
)
def test_appendix_designs_have_their_factors_and_unit_noise(
    draw, name, design, variance, n_factors
):
    sample = draw(f"tprf_appendix.{name}", N=30, T=10_000, **design)
    assert sample.mean.var() == pytest.approx(variance, rel=0.06)
    assert (sample.y - sample.mean).var() == pytest.approx(1, rel=0.06)
    eigenvalues = np.linalg.eigvalsh(np.cov(sample.X.T))[::-1]
    assert eigenvalues[n_factors - 1] > 2
    np.testing.assert_allclose(eigenvalues[n_factors:], 1, atol=0.15)
