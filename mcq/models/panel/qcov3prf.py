"""The quantile-covariance three-pass regression filter."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.errors import FewerFactorsWarning, InputError
from mcq.models.base.checks import as_generator, check_count, check_level, check_quantile
from mcq.models.base.estimator import labelled_like
from mcq.models.base.resampling import block_indices
from mcq.models.base.sharing import shared, shared_work
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.passes import FactorSpace, sample_quantiles
from mcq.models.panel.quantile_forecaster import QuantileForecaster


class Qcov3PRF(QuantileForecaster):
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

    def __init__(
        self, quantile: float = 0.5, n_factors: int = 1, *, standardize: bool = True
    ) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.standardize = standardize

    def predict_interval(
        self,
        X: Any,
        level: float = 0.95,
        *,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """The ``forecast`` for each row, and block-bootstrap percentiles ``lower`` and ``upper``.

        Each draw resamples the training periods in circular blocks and repeats every pass. The
        interval shows the sampling error of the estimated quantile: it is not a range for ``y``,
        and it leaves out the noise in the new row's factors and any bias from too few factors.
        ``docs/papers/qcov.md`` gives its measured coverage of the true conditional quantile.
        ``block_length`` defaults to the cube root of the number of training rows.
        """
        if self._controls is not None:
            raise InputError("predict_interval does not allow for controls.")
        rows = self._rows(X)
        level, n_draws = check_level(level), check_count(n_draws, "n_draws", least=2)
        draws = self._bootstrap(rows, n_draws, block_length, as_generator(random_state))
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        table = np.column_stack([self.predict(rows), lower, upper])
        columns = ["forecast", "lower", "upper"]
        return pd.DataFrame(labelled_like(X, table, columns), columns=columns)

    def _bootstrap(
        self, rows: Floats, n_draws: int, block_length: int | None, rng: np.random.Generator
    ) -> Floats:
        """(draws, rows): forecasts from refits. The rows without a target stay in every draw."""
        known, n_train, y, proxies = self._training
        forecasts, short = np.empty((n_draws, len(rows))), 0
        for draw, chosen in enumerate(block_indices(rng, n_train, n_draws, block_length)):
            order = np.r_[chosen, n_train : len(known)]
            windows = Windows.whole(known[order], n_train, bool(self.standardize))
            # A memo of its own keeps a draw from living as long as the replication around it.
            with shared_work(), warnings.catch_warnings():
                warnings.simplefilter("ignore", FewerFactorsWarning)
                drawn = None if proxies is None else proxies[order]
                fits = self._fit_windows(windows, y[order], drawn)
            short += fits.n_factors[0] < self.n_factors_
            Z = (rows - windows.level - windows.means[0]) * windows.units[0]
            forecasts[draw] = fits.coef[0, 0] + Z @ fits.series_coef()[0]
        if short:
            message = f"{short} of {n_draws} bootstrap draws used fewer factors than the fit."
            warnings.warn(message, FewerFactorsWarning, stacklevel=3)
        return forecasts

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        super()._after_fit(windows, y, proxies, fits)
        self._training = windows.X + windows.level, int(windows.stops[0]), y, proxies

    def _batches_controls(self) -> bool:
        return True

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
