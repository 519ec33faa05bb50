"""The passes that the three-pass estimators share, for all windows at once."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.factors.loadings import extend_bases
from mcq.kernels.solver.window_fits import fit_windows
from mcq.models.base.checks import writable
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import beside_controls
from mcq.models.panel.forecaster import WindowFits
from mcq.models.regression.quantreg import raise_unless_optimal


def quantile_pass(
    windows: Windows, factors: Floats, y: Floats, quantile: float, used: Bools | None = None
) -> tuple[Floats, Bools]:
    """Regress ``y`` on an intercept and the ``used`` ones of ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k), followed by those of the windows' controls if they
    have any, and which rows lie strictly above each fit.
    """
    factors, used = beside_controls(windows, factors, used)
    y, starts, stops = writable(y), windows.starts, windows.stops
    if used is None or used.all():
        coef, above, status = fit_windows(factors, y, starts, stops, quantile)
        raise_unless_optimal(status.max())
        return coef, above
    coef = np.zeros((len(windows), 1 + factors.shape[1]))
    above = np.zeros((len(windows), y.size), dtype=bool)
    for pattern in np.unique(used, axis=0):
        these = np.flatnonzero((used == pattern).all(axis=1))
        chosen = factors[these][:, pattern]
        found, above[these], status = fit_windows(chosen, y, starts[these], stops[these], quantile)
        raise_unless_optimal(status.max())
        coef[np.ix_(these, np.flatnonzero(np.r_[True, pattern]))] = found
    return coef, above


def sample_quantiles(windows: Windows, y: Floats, quantile: float) -> tuple[Floats, Bools]:
    """Each window's sample quantile of ``y``, and which training rows lie strictly above it.

    With controls, it is the quantile regression on them that the rows lie above.
    """

    def compute() -> tuple[Floats, Bools]:
        coef, above = quantile_pass(windows, np.empty((len(windows), 0, y.size)), y, quantile)
        return coef[:, 0], above

    return shared(("sample quantiles", quantile, y.tobytes()), compute, windows)


class FactorSpace:
    """Passes 1 and 2 for a growing set of proxies.

    Pass 2 regresses each row of Z on the loadings, so the factors span Z times the loadings, and
    Pass 3 depends on that span alone. Keeping the loadings orthonormal makes Pass 2 a product,
    and leaves the earlier factors as they are when a proxy is added.
    """

    def __init__(self, windows: Windows, most: int, cross_section_constant: bool = True) -> None:
        self.windows, self.size, self.constant = windows, 0, cross_section_constant
        # Stored by factor, so that adding one writes a contiguous block.
        self._weights = np.empty((most, len(windows), windows.X.shape[1]))
        self._factors = np.empty((most, len(windows), windows.X.shape[0]))
        self.weights, self.factors = self._weights.swapaxes(0, 1), self._factors.swapaxes(0, 1)
        self.used = np.zeros((len(windows), most), dtype=bool)

    def add_proxy(self, proxy: Floats) -> None:
        """``proxy`` is (windows, rows) or (rows,)."""
        windows = self.windows
        if proxy.dtype == bool and proxy.ndim == 2 and len(windows) > 1:
            self.add_loadings(windows.covary_flags(proxy.astype(bool, copy=False)))
        else:
            self.add_loadings(windows.covary(windows.demean(proxy)))

    def add_loadings(self, loadings: Floats) -> None:
        """``loadings`` (windows, N) are zero for flat series."""
        k, varies = self.size, self.windows.varies
        extend_bases(writable(loadings), varies, self.constant, k, self._weights, self.used)
        self.windows.project(self._weights[k], self._factors[k])
        self.size += 1

    def fit_quantile(self, y: Floats, quantile: float) -> tuple[WindowFits, Bools]:
        """Pass 3 on the factors so far, and which rows lie strictly above each fit."""
        factors, used = self.factors[:, : self.size], self.used[:, : self.size]
        coef, above = quantile_pass(self.windows, factors, y, quantile, used)
        weights, latest = self.weights[:, : self.size], self.windows.at_latest(factors)
        return WindowFits(weights, coef, used.sum(axis=1), latest=latest), above
