"""The data-generating processes of Chavez-Lopez and Lee (2025), Section 5."""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

from ._processes import autoregression

SampleAt = Callable[[float], "mcq.Sample"]


@mcq.dgp("qcov.location_scale", shared_across=("tau",))
def location_scale(rng: Generator, N: int, T: int, rho: float, sigma_y: float = 0.5) -> SampleAt:
    """Equation 27: three normal factors move the tau-quantile, and a uniform one the scale."""
    relevant = rng.standard_normal((T, 3)) * [1.0, 1.5, 2.0]
    irrelevant = rng.uniform(0.0, [3.0, 4.0, 5.0], (T, 3))
    X = _panel(rng, np.hstack([relevant, irrelevant]), N, rho)
    location, scale = relevant.sum(axis=1), (sigma_y + irrelevant[:, 0]) / np.sqrt(2)
    shock = rng.standard_normal(T)
    return lambda tau: mcq.Sample(
        X=X, y=location + scale * (shock - NormalDist().inv_cdf(tau)), quantile=location
    )


@mcq.dgp("qcov.heavy_tails")
def heavy_tails(
    rng: Generator,
    N: int,
    T: int,
    rho: float,
    alpha_f: float = 0.0,
    alpha_g: float = 0.0,
    sigma_y: float = 0.75,
) -> "mcq.Sample":
    """Equation 28: two of four AR(1) factors set the median; a fifth of the shocks are Cauchy."""
    shocks = rng.standard_normal((T, 4)) * [1.0, 1.5, 2.0, 2.5]
    factors = autoregression(shocks, [alpha_f, alpha_f, alpha_g, alpha_g])
    X, median = _panel(rng, factors, N, rho), factors[:, 0] + factors[:, 1]
    shock = np.where(rng.random(T) < 0.8, rng.standard_normal(T), rng.standard_cauchy(T))
    return mcq.Sample(X=X, y=median + sigma_y * shock, median=median)


@mcq.dgp("qcov.heteroskedastic", shared_across=("tau",))
def heteroskedastic(rng: Generator, N: int, T: int, rho: float, sigma_y: float = 1.0) -> SampleAt:
    """Equation 29: one of four normal factors moves the location, and the size of one the scale."""
    factors = rng.standard_normal((T, 4)) * [1.5, 1.0, 2.0, 2.5]
    X = _panel(rng, factors, N, rho)
    return _gaussian_target(rng, X, 2 * factors[:, 0], sigma_y + np.abs(factors[:, 1]))


@mcq.dgp("qcov.uniform_factors", shared_across=("tau",))
def uniform_factors(rng: Generator, N: int, T: int, variant: str = "a") -> SampleAt:
    """Equations 30-31: three uniform factors set location and scale; three more are irrelevant."""
    if variant not in ("a", "b", "b_text"):
        raise ValueError(f"variant must be a, b or b_text, not {variant!r}")
    relevant = rng.uniform(0.0, 1.0 if variant == "b" else [1.0, 2.0, 3.0], (T, 3))
    irrelevant = rng.standard_normal((T, 3))
    if variant != "a":
        shape = 100.0
        skewed = (shape * np.abs(irrelevant) + rng.standard_normal((T, 3))) / np.hypot(1, shape)
        irrelevant = skewed * (1.0 if variant == "b" else np.array([1.25, 1.5, 1.75]))
    X = _panel(rng, np.hstack([relevant, irrelevant]), N, 0.0)
    return _gaussian_target(rng, X, relevant @ [-1.0, -0.5, 0.0], relevant @ [0.0, 0.5, 1.0])


def _gaussian_target(rng: Generator, X: NDArray, location: NDArray, scale: NDArray) -> SampleAt:
    y = location + scale * rng.standard_normal(len(X))
    return lambda tau: mcq.Sample(X=X, y=y, quantile=location + scale * NormalDist().inv_cdf(tau))


def _panel(rng: Generator, factors: NDArray, N: int, rho: float) -> NDArray:
    """Standard normal loadings, plus the noise Sigma_T e Sigma_N."""
    T, k = factors.shape
    noise = rng.standard_normal((T, N))
    if rho:
        noise = _mixing(T, rho) @ noise @ _mixing(N, rho)
    return factors @ rng.standard_normal((k, N)) + noise


@lru_cache(maxsize=24)
def _mixing(size: int, rho: float) -> NDArray:
    """The matrix with entries rho^(|i - j| / 2)."""
    if not 0 <= rho < 1:
        raise ValueError(f"rho must lie in [0, 1), not {rho}")
    powers = rho ** (np.arange(size) / 2)
    powers[powers < 1e-30] = 0.0  # subnormal products are slow, and change nothing
    return powers[np.abs(np.subtract.outer(np.arange(size), np.arange(size)))]
