"""The rivals in Kelly and Pruitt (2015) that select series, for any forecasting table."""

from __future__ import annotations

import mcq


@mcq.method("PCLAR")
def components_after_lars() -> mcq.TargetedPCR:
    """Five principal components of the 30 series that least-angle regression selects."""
    return mcq.TargetedPCR(n_factors=5, n_series=30, selection="lars")


@mcq.method("PCLAS")
def components_after_lasso() -> mcq.TargetedPCR:
    """Five principal components of the 30 series that the LASSO selects."""
    return mcq.TargetedPCR(n_factors=5, n_series=30, selection="lasso")


@mcq.method("10LAR")
def ten_series() -> mcq.LeastAngle:
    """Least squares on the 10 series that least-angle regression selects."""
    return mcq.LeastAngle(n_series=10, refit=True)


@mcq.method("10LAR-shrunk")
def ten_series_shrunk() -> mcq.LeastAngle:
    """The same 10 series, with the shrunk slopes of the least-angle path."""
    return mcq.LeastAngle(n_series=10)
