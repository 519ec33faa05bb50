"""Principal-components regression."""

from mcq.arrays import Floats
from mcq.models.checks import check_count
from mcq.models.components import principal_components
from mcq.models.least_squares import least_squares_pass
from mcq.models.panel_forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.windows import Windows


class PCR(PanelForecaster):
    """A least-squares regression of ``y`` on the first ``n_factors`` principal components.

    Stock and Watson (2002). The components and fitted attributes are those of ``PCQR``.
    """

    def __init__(self, n_factors: int = 1, standardize: bool = True) -> None:
        self.n_factors = n_factors
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        wanted = check_count(self.n_factors, "n_factors")
        windows.check_factor_count(wanted)
        components = principal_components(windows, wanted)
        coef = least_squares_pass(windows, components.factors, y, components.used)
        fits = WindowFits(components.weights, coef, components.used.sum(axis=1))
        report_fewer_factors(fits, wanted, "the panel's rank is too low")
        return fits
