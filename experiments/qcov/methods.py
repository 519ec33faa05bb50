"""The quantile forecasters of Chavez-Lopez and Lee (2025), for any forecasting table."""

from __future__ import annotations

from functools import partial

import mcq


def qcov3prf(n_factors: int, /, tau: float = 0.5) -> mcq.Qcov3PRF:
    """The quantile-covariance three-pass filter with automatic proxies."""
    return mcq.Qcov3PRF(quantile=tau, n_factors=n_factors)


def pcqr(n_factors: int, /, tau: float = 0.5) -> mcq.PCQR:
    """Quantile regression on principal components."""
    return mcq.PCQR(quantile=tau, n_factors=n_factors)


def fast_pqr(n_factors: int, deflation: str, /, tau: float = 0.5) -> mcq.FastPQR:
    """Fast partial quantile regression; fPQR deflates y by least squares, fPQR-q by quantiles."""
    return mcq.FastPQR(quantile=tau, n_factors=n_factors, deflation=deflation)


def mixed_frequency(
    n_factors: int, pass3: str, /, tau: float = 0.5, ratio: int = 1, aggregation: str = "flow"
) -> mcq.MixedFrequencyQcov3PRF:
    """Qcov3PRF on rows of ``ratio`` sub-periods. A design with no ``ratio`` has one frequency."""
    return mcq.MixedFrequencyQcov3PRF(
        tau, n_factors, ratio=ratio, aggregation=aggregation, pass3=pass3
    )


def pcqr_lasso(penalty: str, refit: bool, /, tau: float = 0.5) -> mcq.PCQRLasso:
    """L1-penalised quantile regression on up to 40 principal components."""
    return mcq.PCQRLasso(quantile=tau, penalty=penalty, refit=refit)


def qr_lasso(penalty: str, refit: bool, /, tau: float = 0.5) -> mcq.QRLasso:
    """L1-penalised quantile regression on every series."""
    return mcq.QRLasso(quantile=tau, penalty=penalty, refit=refit)


@mcq.method("PQR")
def pqr(tau: float = 0.5) -> mcq.PQR:
    """Partial quantile regression, with a constant in Pass 2."""
    return mcq.PQR(quantile=tau)


@mcq.method("PQR-noconst")
def pqr_without_constant(tau: float = 0.5) -> mcq.PQR:
    """Partial quantile regression as Giglio, Kelly and Pruitt (2016) define it."""
    return mcq.PQR(quantile=tau, pass2_constant=False)


for suffix, choices in {
    "": ("pivotal", False),
    "-refit": ("pivotal", True),
    "-bic": ("bic", False),
    "-cv": ("cv", False),
}.items():
    mcq.method(f"PCQR-LASSO{suffix}", partial(pcqr_lasso, *choices))
    mcq.method(f"QR-LASSO{suffix}", partial(qr_lasso, *choices))

for count in range(1, 7):
    mcq.method(f"Qcov3PRF{count}", partial(qcov3prf, count))
    mcq.method(f"PCQR{count}", partial(pcqr, count))
    mcq.method(f"fPQR{count}", partial(fast_pqr, count, "mean"))
    mcq.method(f"fPQR{count}-q", partial(fast_pqr, count, "quantile"))

for count in range(1, 4):
    mcq.method(f"MF-Qcov3PRF{count}", partial(mixed_frequency, count, "aggregated"))
    mcq.method(f"MF-Qcov3PRF{count}-separate", partial(mixed_frequency, count, "separate"))
