"""A design for Assumption 9 of Chavez-Lopez and Lee (2025), which the paper does not simulate."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

import mcq


@mcq.dgp("qcov.mixed_frequency", shared_across=("tau",))
def mixed_frequency(
    rng: Generator, N: int, periods_per_series: int = 3, ratio: int = 3, aggregation: str = "flow"
) -> Callable[[float], "mcq.Sample"]:
    """N series with one relevant factor and two stronger idle ones, seen ``ratio`` times a period.

    The tau-quantile is the relevant factor's sum over the period, or its last value, scaled to
    unit variance. Factors, loadings and all noise are independent normals.
    """
    if aggregation not in ("flow", "stock"):
        raise ValueError(f"aggregation must be 'flow' or 'stock', not {aggregation!r}")
    T = periods_per_series * N
    factors = rng.standard_normal((T * ratio, 3)) * [1.0, 1.25, 1.5]
    X = factors @ rng.standard_normal((3, N)) + rng.standard_normal((T * ratio, N))
    relevant = factors[:, 0].reshape(T, ratio)
    location = relevant.sum(axis=1) / np.sqrt(ratio) if aggregation == "flow" else relevant[:, -1]
    stacked, shock = mcq.stack_subperiods(X, ratio), rng.standard_normal(T)
    return lambda tau: mcq.Sample(
        X=stacked, y=location + 0.5 * (shock - NormalDist().inv_cdf(tau)), quantile=location
    )
