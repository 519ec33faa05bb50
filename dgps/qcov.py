"""The data-generating processes of Chavez-Lopez and Lee (2025), Section 5."""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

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
