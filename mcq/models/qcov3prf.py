"""The quantile-covariance three-pass regression filter."""

from mcq.arrays import Floats
from mcq.models.checks import check_count, check_quantile
from mcq.models.panel_forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.passes import FactorSpace, sample_quantiles
from mcq.models.sharing import shared
from mcq.models.windows import Windows


class Qcov3PRF(PanelForecaster):
    """Forecast a quantile of ``y`` from the factors of ``X`` that matter for it.

    Pass 0 turns each proxy z into ``1{z > its sample quantile}``. Pass 1 regresses each series on
    those indicators, Pass 2 regresses each cross-section on the slopes, and Pass 3 is a quantile
    regression of ``y`` on the resulting factors. Without ``proxies`` there are ``n_factors``
    automatic ones: ``y``, then each successive residual. With them, there is one factor per proxy.
    Chavez-Lopez and Lee (2025), Algorithms 3 and 4.

    After ``fit``: ``coef_`` and ``intercept_`` in the units of ``X``; ``factors_``, ``n_factors_``
    and ``factor_coef_``; and ``weights_``, with ``factors_ = (X - mean_) @ weights_``.
    """

    _takes_proxies = True

    def __init__(self, quantile: float = 0.5, n_factors: int = 1, standardize: bool = True) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile = check_quantile(self.quantile)
        wanted = check_count(self.n_factors, "n_factors") if proxies is None else proxies.shape[1]
        windows.check_factor_count(wanted, series_lost=1)
        if proxies is None:
            fits = automatic_fits(windows, y, quantile, wanted)
        else:
            space = FactorSpace(windows, wanted)
            for proxy in proxies.T:
                space.add_proxy(sample_quantiles(windows, proxy, quantile)[1])
            fits = space.fit_quantile(y, quantile)[0]
        report_fewer_factors(fits, wanted, "the proxies' indicators coincide or are constant")
        return fits


def automatic_fits(windows: Windows, y: Floats, quantile: float, n_factors: int) -> WindowFits:
    """The fit with ``n_factors`` automatic proxies. The smaller fits on the way are shared."""
    found: list[WindowFits] = shared(("qcov3prf", quantile, y.tobytes()), list, windows)
    if len(found) < n_factors:
        space = FactorSpace(windows, n_factors)
        above = sample_quantiles(windows, y, quantile)[1]
        found.clear()
        for _ in range(n_factors):
            space.add_proxy(above)
            fits, above = space.fit_quantile(y, quantile)
            found.append(fits)
    return found[n_factors - 1]
