"""The data-generating process of Phella (2024), Section 3, and departures from it."""

from numpy.random import Generator

import mcq

BURN_IN = 100


@mcq.dgp("qar.autoregression")
def autoregression(
    rng: Generator, T: int, N: int = 100, beta: float = 0.0, lag2: float = 0.0, arch: float = 0.0
) -> "mcq.Sample":
    """y = 10 + 0.5 y(-1) + lag2 y(-2) + beta F(-1) + e, with F behind a panel, and ARCH(1) in e.

    ``X`` is dated one period before ``y``, as in every sample. There are T + 1 rows, so that
    T dates have both.
    """
    if not (-1 < lag2 < 0.5 and 0 <= arch < 1):
        raise ValueError("a stationary y needs lag2 in (-1, 0.5) and arch in [0, 1)")
    T += 1
    factor, shocks = rng.standard_normal((2, BURN_IN + T))
    path, error = [10 / (0.5 - lag2)] * 2, 0.0
    for lagged_factor, shock in zip(factor.tolist(), shocks.tolist(), strict=True):
        error = (1 - arch + arch * error * error) ** 0.5 * shock
        path.append(10 + 0.5 * path[-1] + lag2 * path[-2] + beta * lagged_factor + error)
    factor = factor[-T:, None]
    X = factor * rng.standard_normal(N) + rng.standard_normal((T, N))
    return mcq.Sample(X=X, y=path[-T:], factors=factor)


@mcq.dgp("qar.cases")
def cases(rng: Generator, T: int, case: int = 1, N: int = 100) -> "mcq.Sample":
    """Case 1 is a QAR(1). Case 2 adds 0.8 times the lagged factor."""
    if case not in (1, 2):
        raise ValueError(f"case must be 1 or 2, not {case}")
    return autoregression(rng, T, N, beta=0.8 * (case - 1))
