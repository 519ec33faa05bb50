"""Iterative quantile regression: loadings given factors, then factors given loadings."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.bundle.regressions import Targets, in_bundles, regress_each
from mcq.kernels.jit import kernel
from mcq.kernels.linalg.orthonormal import orthonormalise
from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL
from mcq.kernels.solver.vertex import FREE

# A factor with no more than this share of its sum of squares to itself repeats the others.
REDUNDANT = 1e-20


@kernel
def iterate(
    series: Targets, periods: Targets, factors: Floats, quantile: float, tolerance: float, most: int
) -> tuple[Floats, Floats, int]:
    """Sweep from ``factors`` (k, T), in place, until the total loss falls by under ``tolerance``.

    Returns the loadings (k, N), the loss after each sweep, and a status. Each regression keeps
    its basis from sweep to sweep; a basis is a set of rows, so it survives the rotations.
    """
    k, n_periods = factors.shape
    n_series = len(series.values)
    loadings, losses = np.zeros((k, n_series)), np.empty(most)
    series_bases, period_bases = np.full((n_series, k), FREE), np.full((n_periods, k), FREE)
    by_series, by_period = in_bundles(series), in_bundles(periods)
    levels = np.full(max(n_series, n_periods), quantile)
    for sweep in range(most):
        if not orthonormalise(factors, REDUNDANT):
            return loadings, losses[:sweep], DEPENDENT
        _, status = regress_each(factors, by_series, levels, series_bases, loadings)
        if status != OPTIMAL:
            return loadings, losses[:sweep], status
        if not orthonormalise(loadings, REDUNDANT):
            return loadings, losses[:sweep], DEPENDENT
        losses[sweep], status = regress_each(loadings, by_period, levels, period_bases, factors)
        if status != OPTIMAL or (sweep > 0 and losses[sweep - 1] - losses[sweep] <= tolerance):
            return loadings, losses[: sweep + 1], status
    return loadings, losses, OPTIMAL


@kernel
def regress_on(columns: Floats, targets: Targets, quantile: float) -> tuple[Floats, float, int]:
    """Coefficients (k, m) of every target on ``columns`` (k, n), the total loss, and a status."""
    k, m = len(columns), len(targets.values)
    coef, bases = np.zeros((k, m)), np.full((m, k), FREE)
    loss, status = regress_each(columns, in_bundles(targets), np.full(m, quantile), bases, coef)
    return coef, loss, status
