"""The quantile forecasters of Chavez-Lopez and Lee (2025), for any forecasting table."""

from functools import partial
from typing import Any

import mcq


def qcov3prf(n_factors: int, /, tau: float = 0.5) -> Any:
    """The quantile-covariance three-pass filter with automatic proxies."""
    return mcq.Qcov3PRF(quantile=tau, n_factors=n_factors)


def pcqr(n_factors: int, /, tau: float = 0.5) -> Any:
    """Quantile regression on principal components."""
    return mcq.PCQR(quantile=tau, n_factors=n_factors)


@mcq.method("PQR")
def pqr(tau: float = 0.5) -> Any:
    """Partial quantile regression, with a constant in Pass 2."""
    return mcq.PQR(quantile=tau)


@mcq.method("PQR-noconst")
def pqr_without_constant(tau: float = 0.5) -> Any:
    """Partial quantile regression as Giglio, Kelly and Pruitt (2016) define it."""
    return mcq.PQR(quantile=tau, pass2_constant=False)


for count in range(1, 7):
    mcq.method(f"Qcov3PRF{count}", partial(qcov3prf, count))
    mcq.method(f"PCQR{count}", partial(pcqr, count))
