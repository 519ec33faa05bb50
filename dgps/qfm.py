"""The data-generating processes of Chen, Dolado and Gonzalo (2021), Sections 2.2 and 5.

The examples of Section 2.2 leave the distributions open; the docstrings give those used here.
"""

import numpy as np
from numpy.random import Generator

import mcq

from ._processes import autoregression


@mcq.dgp("qfm.outliers", shared_across=("tau",))
def outliers(rng: Generator, N: int, T: int, outlier_share: float = 0.02) -> "mcq.Sample":
    """Section 5.1: three AR(1) factors; a share of the normal errors is Cauchy instead."""
    factors = autoregression(rng.standard_normal((T, 3)), [0.8, 0.5, 0.2])
    noise, wild = rng.standard_normal((T, N)), rng.random((T, N)) < outlier_share
    noise[wild] = rng.standard_cauchy(np.count_nonzero(wild))
    return mcq.Sample(X=factors @ rng.standard_normal((3, N)) + noise, factors=factors)


@mcq.dgp("qfm.scale_factor", shared_across=("tau",))
def scale_factor(
    rng: Generator,
    N: int,
    T: int,
    beta: float = 0.0,
    rho: float = 0.0,
    J: int = 3,
    df: float = np.inf,
) -> "mcq.Sample":
    """Section 5.2: two mean factors and a scale factor; errors may be Student-t or dependent."""
    means = autoregression(rng.standard_normal((T, 2)), [0.8, 0.5])
    scale, shape = np.abs(rng.standard_normal(T)), (T, N + 2 * J)
    shocks = rng.standard_normal(shape) if np.isinf(df) else rng.standard_t(df, shape)
    neighbours = sum(shocks[:, j : j + N] for j in range(2 * J + 1) if j != J) if rho else 0.0
    errors = autoregression(shocks[:, J : J + N] + rho * neighbours, beta)
    X = means @ rng.standard_normal((2, N)) + np.outer(scale, rng.uniform(1, 2, N)) * errors
    return mcq.Sample(X=X, factors=np.column_stack([means, scale]))


@mcq.dgp("qfm.fixed_factor")
def fixed_factor(rng: Generator, fixed_rng: Generator, N: int, T: int) -> "mcq.Sample":
    """Section 5.3: one factor sets location and scale; it and the loadings never change."""
    factor = fixed_rng.uniform(1, 2, (T, 1))
    factor /= np.sqrt(np.mean(factor**2))
    X = factor * (fixed_rng.standard_normal(N) + rng.standard_normal((T, N)))
    return mcq.Sample(X=X, factors=factor)


@mcq.dgp("qfm.example1", shared_across=("tau",))
def location_shift(rng: Generator, N: int, T: int) -> "mcq.Sample":
    """Example 1, location shift: a standard normal factor, loadings and errors."""
    factor = rng.standard_normal((T, 1))
    return mcq.Sample(factor * rng.standard_normal(N) + rng.standard_normal((T, N)), factors=factor)


@mcq.dgp("qfm.example2", shared_across=("tau",))
def same_factor(rng: Generator, N: int, T: int) -> "mcq.Sample":
    """Example 2: one U(1, 2) factor shifts location and scale, with U(1, 2) scale loadings."""
    factor, alpha, eta = rng.uniform(1, 2, (T, 1)), rng.standard_normal(N), rng.uniform(1, 2, N)
    return mcq.Sample(factor * (alpha + eta * rng.standard_normal((T, N))), factors=factor)


@mcq.dgp("qfm.example3", shared_across=("tau",))
def different_factors(rng: Generator, N: int, T: int, r1: int = 1, r2: int = 1) -> "mcq.Sample":
    """Example 3: r1 normal location factors, and r2 half-normal scale factors."""
    means, scales = rng.standard_normal((T, r1)), np.abs(rng.standard_normal((T, r2)))
    noise = (scales @ rng.uniform(1, 2, (r2, N))) * rng.standard_normal((T, N))
    X = means @ rng.standard_normal((r1, N)) + noise
    return mcq.Sample(X=X, factors=np.hstack([means, scales]))


@mcq.dgp("qfm.example4", shared_across=("tau",))
def cubed_error(rng: Generator, N: int, T: int) -> "mcq.Sample":
    """Example 4: half-normal factors scale the error and its cube; c is U(0, 2)."""
    mean, scales = rng.standard_normal((T, 1)), np.abs(rng.standard_normal((T, 2)))
    errors, c = rng.standard_normal((T, N)), rng.uniform(0, 2, N)
    X = mean * rng.standard_normal(N) + scales[:, :1] * errors + c * scales[:, 1:] * errors**3
    return mcq.Sample(X=X, factors=np.hstack([mean, scales]))
