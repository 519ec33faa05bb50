"""Principal-components quantile regression."""

from mcq.arrays import Floats
from mcq.models.base.checks import check_quantile
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.net_components import net_components
from mcq.models.panel.passes import quantile_pass
from mcq.models.panel.quantile_forecaster import QuantileForecaster


class PCQR(QuantileForecaster):
    """A quantile regression of ``y`` on the first ``n_factors`` principal components of ``X``.

    The components come from every known row, ``X_latest`` included, and each one's sign makes the
    cubes of its loadings sum to a positive number. Giglio, Kelly and Pruitt (2016). The fitted
    attributes are those of ``Qcov3PRF``. ``n_factors`` may name a criterion of
    ``PrincipalFactors``, which each window applies afresh, up to ``max_factors``.
    """

    _supervised = False

    def __init__(
        self,
        quantile: float = 0.5,
        n_factors: int | str = 1,
        *,
        standardize: bool = True,
        max_factors: int = 8,
    ) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.standardize = standardize
        self.max_factors = max_factors

    def _batches_controls(self) -> bool:
        return True

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile = check_quantile(self.quantile)
        components, wanted = net_components(windows, self.n_factors, self.max_factors)
        coef, _ = quantile_pass(windows, components.factors, y, quantile, components.used)
        counts, latest = components.used.sum(axis=1), windows.at_latest(components.factors)
        fits = WindowFits(components.weights, coef, counts, latest=latest)
        report_fewer_factors(fits, wanted, "the panel's rank is too low")
        return fits
