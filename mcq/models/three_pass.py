"""The three-pass regression filter."""

from mcq.arrays import Floats
from mcq.models.checks import check_count
from mcq.models.least_squares import least_squares_pass
from mcq.models.panel_forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.passes import FactorSpace
from mcq.models.windows import Windows


class ThreePassFilter(PanelForecaster):
    """Forecast the mean of ``y`` from the factors of ``X`` that matter for it."""

    _takes_proxies = True

    def __init__(self, n_factors: int = 1, standardize: bool = True) -> None:
        self.n_factors = n_factors
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        wanted = check_count(self.n_factors, "n_factors") if proxies is None else proxies.shape[1]
        windows.check_factor_count(wanted, series_lost=1)
        space, residual = FactorSpace(windows, wanted), y
        for k in range(1, wanted + 1):
            space.add_proxy(residual if proxies is None else proxies[:, k - 1])
            coef = least_squares_pass(windows, space.factors[:, :k], y, space.used[:, :k])
            residual = y - (coef[:, None, 1:] @ space.factors[:, :k])[:, 0]
        fits = WindowFits(space.weights, coef, space.used.sum(axis=1))
        report_fewer_factors(fits, wanted, "the proxies are collinear or constant")
        return fits
