"""Partial quantile regression."""

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.kernels.solver.line_path import marginal_slopes
from mcq.models.base.checks import check_flag, check_quantile, writable
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import ControlledWindows
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.passes import FactorSpace, quantile_pass
from mcq.models.panel.quantile_forecaster import QuantileForecaster
from mcq.models.regression.quantreg import raise_unless_optimal

# Over a series' spread, a line that rises by this share of the target's size is flat.
FLAT_LINE = 1e-12


class PQR(QuantileForecaster):
    """Forecast a quantile of ``y`` from one factor, weighted by quantile-regression slopes.

    Pass 1 is a quantile regression of ``y`` (or of one supplied proxy) on each series alone.
    Pass 2 regresses each cross-section on those slopes, with a constant if ``pass2_constant``.
    Pass 3 is a quantile regression of ``y`` on the factor. Giglio, Kelly and Pruitt (2016), who
    have no constant. The fitted attributes are those of ``Qcov3PRF``.
    """

    _takes_proxies = True

    def __init__(
        self, quantile: float = 0.5, *, pass2_constant: bool = True, standardize: bool = True
    ) -> None:
        self.quantile = quantile
        self.pass2_constant = pass2_constant
        self.standardize = standardize

    def _batches_controls(self) -> bool:
        return True

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile = check_quantile(self.quantile)
        windows.check_factor_count(1, series_lost=int(self.pass2_constant))
        if proxies is not None and proxies.shape[1] != 1:
            raise InputError(f"PQR has one factor, so it takes one proxy, not {proxies.shape[1]}.")
        target = writable(y if proxies is None else proxies[:, 0])
        if isinstance(windows, ControlledWindows):
            slopes = _partial_slopes(windows, target, quantile)
        else:
            slopes = _marginal_slopes(windows, target, quantile)
        loadings = slopes * windows.deviations
        # A tied target can give only flat lines, and their rounding errors must not make a factor.
        real = np.abs(loadings).max(axis=1) > FLAT_LINE * _typical_size(windows, target)
        loadings = loadings if windows.standardize else slopes
        loadings[~real] = 0.0
        space = FactorSpace(windows, 1, check_flag(self.pass2_constant, "pass2_constant"))
        space.add_loadings(loadings)
        fits = space.fit_quantile(y, quantile)[0]
        report_fewer_factors(fits, 1, "every series has the same slope")
        return fits


def _typical_size(windows: Windows, target: Floats) -> Floats:
    sums = np.append(0.0, np.abs(target).cumsum())
    return (sums[windows.stops] - sums[windows.starts]) / windows.n_train


def _marginal_slopes(windows: Windows, target: Floats, quantile: float) -> Floats:
    """(windows, N): the slope of a quantile regression on each series alone."""
    bounds = windows.starts, windows.stops, windows.varies_in_training
    slopes, status = marginal_slopes(windows.series, target, *bounds, quantile)
    raise_unless_optimal(status)
    return slopes


def _partial_slopes(windows: ControlledWindows, target: Floats, quantile: float) -> Floats:
    """(windows, N): each series' slope beside the controls."""
    slopes, varies = np.zeros(windows.varies.shape), windows.varies_in_training
    for i in np.flatnonzero(varies.any(axis=0)).tolist():
        # Netting changes no slope, but ties are then broken alike in a fit and in a backtest.
        series = windows.net_series(i)
        slopes[:, i] = quantile_pass(windows, series, target, quantile, varies[:, [i]])[0][:, 1]
    return slopes
