"""The three-pass regression filter for all windows of a balanced panel at once."""

import warnings

import numpy as np

from mcq.arrays import Floats
from mcq.errors import FewerFactorsWarning
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import control_counts
from mcq.models.panel.forecaster import WindowFits
from mcq.models.panel.least_squares import least_squares_pass
from mcq.models.panel.passes import FactorSpace
from mcq.models.panel.three_pass.degrees_of_freedom import Krylov

# Residuals this small beside the target's spread are rounding, and make no proxy.
EXACT_FIT = 1e-10


def proxy_fits(windows: Windows, y: Floats, proxies: Floats, constant: bool) -> WindowFits:
    """One factor for each column of ``proxies``."""
    space = FactorSpace(windows, proxies.shape[1], constant)
    for proxy in proxies.T:
        space.add_proxy(proxy - proxy[windows.starts[0]])
    return _third_pass(space, y)


def automatic_fits(windows: Windows, y: Floats, n_factors: int, constant: bool) -> WindowFits:
    """The first proxy is ``y``, and each later one is the residual of the fit so far."""
    path = _AutomaticPath(windows, y, n_factors, constant)
    for _ in range(n_factors):
        fits = path.add_factor()
    return fits


def bic_fits(
    windows: Windows, y: Floats, most: int, constant: bool, whole_range: bool
) -> tuple[WindowFits, Floats, Floats]:
    """Add automatic proxies until the BIC stops falling, or seek its least in the ``whole_range``.

    Returns the chosen fits, then the BIC and the degrees of freedom (windows, ``most``), which
    are NaN for the sizes that were not tried.
    """
    path, krylov = _AutomaticPath(windows, y, most, constant), Krylov(windows, y, constant)
    bic, freedom = np.full((2, len(windows), most), np.nan)
    coef, counts = np.zeros((len(windows), 1 + most)), np.zeros(len(windows), dtype=np.int64)
    searching, rows, imprecise = np.ones(len(windows), dtype=bool), windows.n_train, 0
    least = np.full(len(windows), np.inf)
    for k in range(most):
        fits = path.add_factor()
        searching &= fits.n_factors > k
        if searching.any():
            freedom[searching, k] = krylov.degrees_of_freedom(k + 1, searching)
            freedom[:, k] += control_counts(windows)
            imprecise += int(np.isnan(freedom[searching, k]).sum())
            spare, error = rows - freedom[:, k], path.squared_error()
            variance = error / np.where(spare <= 0, 1.0, spare)
            penalised = (error + np.log(rows) * variance * freedom[:, k]) / rows
            bic[:, k] = np.where(spare <= 0, np.inf, penalised)
        better = (bic[:, k] < least) | (k == 0)
        least[better] = bic[better, k]
        searching &= ~np.isnan(bic[:, k]) if whole_range else better
        coef[better, : k + 2], counts[better] = fits.coef[better], fits.n_factors[better]
        if not searching.any():
            break
    if imprecise:
        message = (
            f"The BIC search stopped early in {imprecise} of {len(windows)} windows: the degrees "
            "of freedom of one more factor are lost to rounding."
        )
        warnings.warn(message, FewerFactorsWarning, stacklevel=2)
    size = max(int(counts.max()), 1)
    weights = path.space.weights[:, :size] * (np.arange(size) < counts[:, None])[:, :, None]
    return WindowFits(weights, coef[:, : 1 + size], counts), bic, freedom


class _AutomaticPath:
    def __init__(self, windows: Windows, y: Floats, most: int, constant: bool) -> None:
        self.windows, self.y, self.space = windows, y, FactorSpace(windows, most, constant)
        self.target = windows.demean(y - y[windows.starts[0]])
        self.fits: WindowFits | None = None
        self.known_residual: Floats | None = self.target

    def add_factor(self) -> WindowFits:
        self.space.add_loadings(self.windows.covary(self.residual()))
        self.fits, self.known_residual = _third_pass(self.space, self.y), None
        return self.fits

    def residual(self) -> Floats:
        if self.known_residual is None:
            assert self.fits is not None
            fitted = self.fits.coef[:, None, 1:] @ self.space.factors[:, : self.space.size]
            residual = self.target - self.windows.demean(fitted[:, 0])
            residual[_squares(residual) <= EXACT_FIT**2 * _squares(self.target)] = 0.0
            self.known_residual = residual
        return self.known_residual

    def squared_error(self) -> Floats:
        return _squares(self.residual())


def _third_pass(space: FactorSpace, y: Floats) -> WindowFits:
    used = space.used[:, : space.size]
    coef = least_squares_pass(space.windows, space.factors[:, : space.size], y, used)
    return WindowFits(space.weights[:, : space.size], coef, used.sum(axis=1))


def _squares(vectors: Floats) -> Floats:
    return np.einsum("wt,wt->w", vectors, vectors)
