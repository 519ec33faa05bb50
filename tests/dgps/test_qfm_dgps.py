"""The qfm processes, against what their equations imply."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import cauchy, norm, t

LONG = 20_000
HALF_NORMAL_MEAN = np.sqrt(2 / np.pi)


@pytest.fixture
def qfm(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return importlib.import_module("dgps.qfm")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def persistence(values):
    return [np.corrcoef(column[1:], column[:-1])[0, 1] for column in values.T]


def errors(X, means, scale):
    """What the mean factors leave, over the scale factor. Weighting keeps small scales exact."""
    X, means = X / scale, means / scale
    return X - means @ np.linalg.lstsq(means, X)[0]


def test_outliers(qfm, rng):
    sample = qfm.outliers(rng, N=4, T=LONG, outlier_share=0)
    assert persistence(sample.factors) == pytest.approx([0.8, 0.5, 0.2], abs=0.02)
    assert sample.factors.var(axis=0) == pytest.approx([1 / 0.36, 1 / 0.75, 1 / 0.96], rel=0.06)
    assert errors(sample.X, sample.factors, 1).std(axis=0) == pytest.approx(1, abs=0.02)
    X = qfm.outliers(rng, N=500, T=2000).X
    assert np.mean(np.abs(X) > 40) == pytest.approx(0.02 * 2 * cauchy.sf(40), rel=0.2)


@pytest.mark.parametrize(("design", "law"), [({}, norm), ({"df": 3}, t(3))])
def test_the_scale_factor_multiplies_independent_errors(qfm, rng, design, law):
    sample = qfm.scale_factor(rng, N=12, T=LONG, **design)
    assert persistence(sample.factors) == pytest.approx([0.8, 0.5, 0], abs=0.02)
    assert sample.factors[:, 2].mean() == pytest.approx(HALF_NORMAL_MEAN, abs=0.02)
    noise = errors(sample.X, sample.factors[:, :2], sample.factors[:, 2:])
    loadings = np.median(np.abs(noise), axis=0) / law.ppf(0.75)
    assert 0.97 < loadings.min() < 1.4 < loadings.max() < 2.06
    assert np.quantile(noise / loadings, 0.99) == pytest.approx(law.ppf(0.99), rel=0.04)


@pytest.mark.parametrize("rho", [0.0, 0.2])
def test_dependent_errors_are_a_moving_sum_of_three_neighbours_each_side(qfm, rng, rho):
    sample = qfm.scale_factor(rng, N=8, T=LONG, beta=0.2, rho=rho)
    noise = errors(sample.X, sample.factors[:, :2], sample.factors[:, 2:])
    assert persistence(noise) == pytest.approx([0.2] * 8, abs=0.025)
    weights = np.array([rho, rho, rho, 1, rho, rho, rho, 0])
    expected = np.correlate(weights, weights, "full")[7:] / (weights @ weights)
    assert np.corrcoef(noise.T)[0] == pytest.approx(expected, abs=0.025)


def test_the_fixed_factor_and_its_loadings_outlast_the_errors(qfm, rng):
    first, second = (qfm.fixed_factor(rng, np.random.default_rng(1), 5, LONG) for _ in range(2))
    np.testing.assert_array_equal(first.factors, second.factors)
    assert np.mean(first.factors**2) == pytest.approx(1)
    assert first.factors.max() / first.factors.min() == pytest.approx(2, abs=0.01)
    change = (first.X - second.X) / first.factors
    assert change.mean(axis=0) == pytest.approx(0, abs=0.04)
    assert change.var(axis=0) == pytest.approx(2, abs=0.08)


def test_example_1_shifts_location_alone(qfm, rng):
    sample = qfm.location_shift(rng, N=5, T=LONG)
    noise = errors(sample.X, sample.factors, 1)
    for rows in (np.abs(sample.factors[:, 0]) > 0.7, np.abs(sample.factors[:, 0]) < 0.7):
        assert np.quantile(noise[rows], 0.9) == pytest.approx(norm.ppf(0.9), abs=0.03)


def test_example_2_is_proportional_to_its_factor_at_every_quantile(qfm, rng):
    sample = qfm.same_factor(rng, N=5, T=LONG)
    ratios, high = sample.X / sample.factors, sample.factors[:, 0] > 1.5
    upper, lower = (np.quantile(ratios[rows], [0.1, 0.5, 0.9], axis=0) for rows in (high, ~high))
    assert upper == pytest.approx(lower, abs=0.12)
    assert ratios.std(axis=0) == pytest.approx(1.5, abs=0.53)


def test_example_3_has_a_standard_deviation_linear_in_its_scale_factors(qfm, rng):
    sample = qfm.different_factors(rng, N=5, T=LONG, r1=2, r2=2)
    means, scales = sample.factors[:, :2], sample.factors[:, 2:]
    noise = errors(sample.X, means, 1)
    loadings = np.linalg.lstsq(scales, np.abs(noise))[0] / HALF_NORMAL_MEAN
    assert loadings == pytest.approx(1.5, abs=0.58)
    assert np.mean(noise < norm.ppf(0.1) * scales @ loadings) == pytest.approx(0.1, abs=0.005)


def test_example_4_has_the_papers_quantile_function(qfm, rng):
    sample = qfm.cubed_error(rng, N=3, T=5 * LONG)
    noise, scales = errors(sample.X, sample.factors[:, :1], 1), sample.factors[:, 1:]
    # The error and its cube share a sign, and the mean size of the cube is twice the error's.
    linear, doubled = np.linalg.lstsq(scales, np.abs(noise))[0] / HALF_NORMAL_MEAN
    assert linear == pytest.approx(1, abs=0.1)
    for tau in (0.05, 0.75):
        z = norm.ppf(tau)
        quantile = scales[:, :1] * z + scales[:, 1:] * doubled / 2 * z**3
        assert np.mean(noise < quantile) == pytest.approx(tau, abs=0.005)
