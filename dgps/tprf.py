"""The data-generating process of Kelly and Pruitt (2015), Section 4.1."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

from ._processes import autoregression

FACTOR_VARIANCES = np.array([1.0, 1.25, 1.75, 2.25, 2.75])
# The median share of a predictor's variance that the factors explain.
STRENGTH = {"A": 0.3, "B": 0.2, "C": 0.1, "D": 0.2}


@mcq.dgp("tprf.persistent_factors", shared_across=("factors",))
def persistent_factors(
    rng: Generator,
    N: int,
    T: int,
    panel: str = "A",
    rho_f: float = 0.0,
    rho_g: float = 0.0,
    a: float = 0.0,
    d: float = 0.0,
    factors: str = "uncorrelated",
) -> "mcq.Sample":
    """One relevant and four stronger irrelevant factors; the best forecast has an R² of 50%.

    The ``factors`` have their stated variances in the population (``"literal"``), or in each sample
    (``"scaled"``), or are also ``"uncorrelated"`` in each sample. All three share their shocks.
    """
    if panel not in STRENGTH:
        raise ValueError(f"panel must be A, B, C or D, not {panel!r}")
    paths = _factors(rng, T, np.array([rho_f, *[rho_g] * 4]), factors) * np.sqrt(FACTOR_VARIANCES)
    loadings = rng.standard_normal((5, N))
    if panel == "D":
        loadings[0, : N // 2] = 0.0
    shocks = rng.standard_normal((T, N + 2))
    shocks = (1 + d * d) * shocks[:, 1:-1] + d * (shocks[:, :-2] + shocks[:, 2:])
    common, share = paths @ loadings, STRENGTH[panel]
    noise_variance = np.median(common.var(axis=0, ddof=1)) * (1 - share) / share
    X = common + np.sqrt(noise_variance) * _unit_variance(autoregression(shocks, a))
    y = paths[:, 0] + rng.standard_normal(T)
    return mcq.Sample(X=X, y=y, factors=paths, mean=paths[:, 0])


def _factors(rng: Generator, T: int, persistence: NDArray, reading: str) -> NDArray:
    """Independent AR(1) series, at unit variance in the sense of the ``reading``."""
    if reading not in ("literal", "scaled", "uncorrelated"):
        raise ValueError(f"factors must be literal, scaled or uncorrelated, not {reading!r}")
    paths = autoregression(rng.standard_normal((T, len(persistence))), persistence)
    if reading == "literal":
        return paths * np.sqrt(1 - persistence**2)
    return _unit_variance(paths if reading == "scaled" else _uncorrelated(paths))


def _uncorrelated(series: NDArray) -> NDArray:
    """Each column less its regression on a constant and the earlier ones."""
    orthonormal, triangle = np.linalg.qr(series - series.mean(axis=0))
    return orthonormal * np.diag(triangle)


def _unit_variance(series: NDArray) -> NDArray:
    return series / series.std(axis=0, ddof=1)
