"""Coverage of the forecast intervals and of the quantile factor model's bands."""

import warnings
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.random import Generator

import mcq

from ._filters import lfilter

LEVEL = 0.9
BURN_IN, HELD_OUT = 100, 20
N_DRAWS = 39  # enough for a mean square; the percentiles lose a few points by it
Array = np.ndarray[Any, Any]


@mcq.dgp("calibration.factor_panel")
def factor_panel(
    rng: Generator,
    N: int,
    T: int,
    tau: float = 0.5,
    persistence: float = 0.5,
    dependence: float = 0.0,
    horizon: int = 1,
    signal: float = 1.0,
    noise_sd: float = 1.0,
) -> "mcq.Sample":
    """Two AR(1) factors, of which the first moves the target by ``signal``; all have variance 1.

    The noise has the autocorrelation ``dependence``, and the same between neighbouring series.
    The target's error sums ``horizon`` shocks. Its tau-quantile is zero, and so is the noise's in
    ``shifted``, the panel for the quantile factor model.
    """
    if not (0 <= persistence < 1 and 0 <= dependence < 1):
        raise ValueError("persistence and dependence must lie in [0, 1)")
    rows = T + HELD_OUT
    factors = _autoregression(rng.standard_normal((BURN_IN + rows, 2)), persistence)
    noise = _autoregression(rng.standard_normal((BURN_IN + N, BURN_IN + rows)), dependence).T
    common, noise = factors @ rng.standard_normal((2, N)), _autoregression(noise, dependence)
    errors = np.convolve(rng.standard_normal(rows + horizon - 1), np.ones(horizon), "valid")
    truth, shift = signal * factors[:, 0], NormalDist().inv_cdf(tau)
    y = truth + errors / horizon**0.5 - shift
    X = common + noise_sd * noise
    shifted = X[:T] - noise_sd * shift
    return mcq.Sample(X=X, y=y, truth=truth, common=common[:T], shifted=shifted)


def _autoregression(shocks: Array, rho: float) -> Array:
    return lfilter([(1 - rho**2) ** 0.5], [1, -rho], shocks, axis=0)[BURN_IN:]


def forecast_limits(
    sample: "mcq.Sample", rng: Generator, interval: str, tau: float, textbook: bool
) -> tuple[Any, Any, Array]:
    X, y = np.asarray(sample.X), np.asarray(sample.y)
    options: dict[str, Any]
    if interval.startswith("ThreePassFilter"):
        model: Any = mcq.ThreePassFilter()
        kind = "outcome" if interval.endswith("outcome") else "conditional_mean"
        options = {"kind": kind, "method": "analytic" if textbook else "calibrated"}
    else:
        model = mcq.Qcov3PRF(tau) if interval == "Qcov3PRF" else mcq.MixedFrequencyQcov3PRF(tau)
        method = "percentile" if textbook else "calibrated"
        options = {"method": method, "n_draws": N_DRAWS, "random_state": rng}
    if interval.startswith("Mixed"):
        # Each period's factors last through its three sub-periods, with noise of their own.
        X = np.tile(X, 3) + rng.standard_normal((len(X), 3 * X.shape[1]))
    found = model.fit(X[:-HELD_OUT], y[:-HELD_OUT]).predict_interval(
        X[-HELD_OUT:], LEVEL, **options
    )
    truth = y if interval.endswith("outcome") else sample.truth
    return found["lower"], found["upper"], truth[-HELD_OUT:]


def band_limits(
    sample: "mcq.Sample", interval: str, tau: float, textbook: bool
) -> tuple[Any, Any, Array]:
    """The truth is normalised as the estimates are, and rotated as near to them as it can be."""
    model = mcq.QuantileFactorModel(tau, 2, method="smoothed")
    fit = mcq.shared(("smoothed", tau), lambda: model.fit(sample.shifted), sample.shifted)
    basis = np.linalg.svd(sample.common, full_matrices=False)[0][:, :2]
    left, _, right = np.linalg.svd(basis.T @ fit.factors_)
    factors = basis @ left @ right * np.sqrt(len(basis))
    errors = fit.standard_errors(1.0 if textbook else None)
    if interval == "factor_bands":
        return *errors.factor_bands(LEVEL), factors
    return *errors.loading_bands(LEVEL), sample.common.T @ factors / len(factors)


def coverage(
    textbook: bool, /, sample: "mcq.Sample", rng: Generator, interval: str, tau: float = 0.5
) -> dict[str, float]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if interval.endswith("bands"):
            lower, upper, truth = band_limits(sample, interval, tau, textbook)
        else:
            lower, upper, truth = forecast_limits(sample, rng, interval, tau, textbook)
    return {
        "coverage": 100 * float(np.mean((lower <= truth) & (truth <= upper))),
        "width": float(np.mean(upper - lower)),
        "warned": 100.0 * bool(caught),
    }


mcq.method("calibrated", partial(coverage, False), experiment="calibration.intervals")
mcq.method("textbook", partial(coverage, True), experiment="calibration.intervals")

AXES = ("N", "T", "persistence", "dependence", "horizon", "signal", "noise_sd")
PANELS = [
    (60, 100, 0.5, 0.0, 1, 1.0, 1),
    (100, 400, 0.9, 0.6, 1, 1.0, 1),
    (60, 150, 0.9, 0.6, 1, 1.0, 1),
]
TARGETS = [
    (60, 240, 0.8, 0.3, 12, 1.0, 1),
    (60, 240, 0.5, 0.3, 1, 0.3, 1),
    (60, 100, 0.9, 0.6, 1, 1.0, 4),
]
MEANS = ["ThreePassFilter mean", "ThreePassFilter outcome"]

mcq.experiment(
    "calibration.intervals",
    title="Coverage (%) and mean width of 90% intervals",
    dgp="calibration.factor_panel",
    design=[
        {"interval": ["Qcov3PRF"], AXES: PANELS + TARGETS, "tau": [0.05, 0.5]},
        {"interval": ["MixedFrequencyQcov3PRF"], AXES: PANELS[::2], "tau": [0.25]},
        {"interval": MEANS, AXES: PANELS + TARGETS, "tau": [0.5]},
        {"interval": ["factor_bands", "loading_bands"], AXES: PANELS[::2], "tau": [0.1, 0.5]},
    ],
    methods=["calibrated", "textbook"],
    reps=200,
    layout=mcq.Layout(
        panels="interval", rows=(*AXES, "tau"), columns=("method", "metric"), digits=1
    ),
    notes=[
        "The goal is a coverage of 85 to 95. The forecast intervals are for the true conditional "
        f"quantile or mean, or for the outcome, in the {HELD_OUT} periods after the sample. "
        "warned is the share of samples on which the call gave a warning.",
        "calibrated is each call's default. textbook is method='percentile' for Qcov3PRF, "
        "method='analytic' for ThreePassFilter, and bandwidth=1 for the factor model's bands. "
        f"A bootstrap has {N_DRAWS} draws, with which percentiles cover about 4 points less than "
        "with 499.",
    ],
)
