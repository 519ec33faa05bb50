"""Principal-components regression."""

from mcq.arrays import Floats
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.panel.least_squares import least_squares_pass
from mcq.models.panel.net_components import net_components


class PCR(PanelForecaster):
    """A least-squares regression of ``y`` on the first ``n_factors`` principal components.

    Stock and Watson (2002). The criteria, components and attributes are those of ``PCQR``.
    """

    def __init__(
        self, n_factors: int | str = 1, *, standardize: bool = True, max_factors: int = 8
    ) -> None:
        self.n_factors = n_factors
        self.standardize = standardize
        self.max_factors = max_factors

    def _batches_controls(self) -> bool:
        return True

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        components, wanted = net_components(windows, self.n_factors, self.max_factors)
        coef = least_squares_pass(windows, components.factors, y, components.used)
        counts, latest = components.used.sum(axis=1), windows.at_latest(components.factors)
        fits = WindowFits(components.weights, coef, counts, latest=latest)
        report_fewer_factors(fits, wanted, "the panel's rank is too low")
        return fits
