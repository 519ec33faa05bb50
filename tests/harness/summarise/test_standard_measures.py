"""Summaries and ratios against their closed forms under normal draws."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from toy_runs import toy_run, values

import mcq
from mcq.harness.summarise.estimates import estimate

N, MEAN, SD = 200_000, 1.0, 2.0
MSE, MSE_SD = MEAN**2 + SD**2, math.sqrt(2 * SD**4 + 4 * MEAN**2 * SD**2)


@pytest.mark.parametrize(
    ("summary", "value", "root_n_error"),
    [
        ("variance", SD**2, SD**2 * math.sqrt(2)),
        ("mse", MSE, MSE_SD),
        ("rmse", math.sqrt(MSE), MSE_SD / (2 * math.sqrt(MSE))),
        (0.9, norm.ppf(0.9, MEAN, SD), 0.3 * SD / norm.pdf(norm.ppf(0.9))),
        ("q0.05", norm.ppf(0.05, MEAN, SD), math.sqrt(0.0475) * SD / norm.pdf(norm.ppf(0.05))),
    ],
)
def test_a_summary_and_its_error(summary, value, root_n_error):
    found, error = estimate(np.random.default_rng(0).normal(MEAN, SD, N), summary)
    assert abs(found - value) < 4 * error
    assert error == pytest.approx(root_n_error / math.sqrt(N), rel=0.1)


def test_a_quantile_beyond_the_draws_has_no_error():
    assert math.isnan(estimate(np.arange(50.0), 0.99)[1])


@pytest.mark.parametrize("summary", ["rms", 1.0, 0, "q95", True])
def test_an_unknown_summary_is_refused(summary):
    with pytest.raises(mcq.InputError, match="a summary must be one of"):
        mcq.experiment("x", title="", dgp="x", design={}, methods=["x"], summary=summary)


@pytest.mark.parametrize(
    ("summary", "power"), [("variance", 1), ("mse", 1), ("rmse", 0.5), ("sd", 0.5)]
)
def test_relative_efficiency(summary, power):
    """The error is that of Morris, White and Crowther (2019), Table 6."""
    n, rho = 5000, 0.8
    x, noise = np.random.default_rng(1).standard_normal((2, n))
    y = 2 * (rho * x + math.sqrt(1 - rho**2) * noise)
    run = toy_run([values({"T": 1}, "A", error=y), values({"T": 1}, "B", error=x)])
    run.info["options"] = {"methods": ["A", "B"]}
    row = mcq.compare(run, "A", "B", summary=summary, ratio=True).iloc[0]
    assert abs(row["ratio"] - 4**power) < 4 * row["ratio_se"]
    expected = power * 4**power * 2 * math.sqrt((1 - rho**2) / (n - 1))
    assert row["ratio_se"] == pytest.approx(expected, rel=0.1)
