"""Principal-components quantile regression."""

from mcq.arrays import Floats
from mcq.models.checks import check_count, check_quantile
from mcq.models.components import principal_components
from mcq.models.panel_forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.passes import quantile_pass
from mcq.models.windows import Windows


class PCQR(PanelForecaster):
    """A quantile regression of ``y`` on the first ``n_factors`` principal components of ``X``.

    The components come from every known row, ``X_latest`` included, and each one's sign makes the
    cubes of its loadings sum to a positive number. Giglio, Kelly and Pruitt (2016). The fitted
    attributes are those of ``Qcov3PRF``.
    """

    def __init__(self, quantile: float = 0.5, n_factors: int = 1, standardize: bool = True) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile, wanted = check_quantile(self.quantile), check_count(self.n_factors, "n_factors")
        windows.check_factor_count(wanted)
        components = principal_components(windows, wanted)
        coef, _ = quantile_pass(windows, components.factors, y, quantile, components.used)
        fits = WindowFits(components.weights, coef, components.used.sum(axis=1))
        report_fewer_factors(fits, wanted, "the panel's rank is too low")
        return fits
