"""The data-generating processes of Kelly and Pruitt (2015), Appendices A.7 and A.8."""

import numpy as np
from numpy.random import Generator

import mcq

FACTOR_SCALES = {"knife-edge": [1.0, 1.0, 1.0], "general": [0.5, 1.0, 2.0]}


@mcq.dgp("tprf.three_relevant")
def three_relevant(rng: Generator, N: int, T: int, case: str = "general") -> "mcq.Sample":
    """Three relevant and three irrelevant factors; the relevant ones are equally strong or not."""
    if case not in FACTOR_SCALES:
        raise ValueError(f"case must be 'knife-edge' or 'general', not {case!r}")
    return _normal_factors(rng, N, T, FACTOR_SCALES[case], irrelevant=3, later=T)


@mcq.dgp("tprf.one_relevant")
def one_relevant(rng: Generator, N: int, T: int, irrelevant: int = 0) -> "mcq.Sample":
    """One relevant factor; the best forecast has an R² of 50%."""
    return _normal_factors(rng, N, T, [1.0], irrelevant, later=10)


def _normal_factors(
    rng: Generator, N: int, T: int, scales: list[float], irrelevant: int, later: int
) -> "mcq.Sample":
    """T periods, with ``later`` more in ``new_X``, ``new_y`` and ``new_mean``."""
    factors = rng.standard_normal((T + later, len(scales) + irrelevant))
    factors[:, : len(scales)] *= np.array(scales)
    X = rng.standard_normal((T + later, N))
    X += factors @ rng.standard_normal((factors.shape[1], N))
    mean = factors[:, : len(scales)].sum(axis=1)
    y = mean + rng.standard_normal(T + later)
    return mcq.Sample(X[:T], y[:T], mean=mean[:T], new_X=X[T:], new_y=y[T:], new_mean=mean[T:])
