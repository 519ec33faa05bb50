"""The quantile-covariance three-pass regression filter."""

import warnings

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix, Seed
from mcq.errors import McqWarning
from mcq.models.base.checks import (
    as_generator,
    check_choice,
    check_count,
    check_level,
    check_quantile,
)
from mcq.models.base.coefficient_table import normal_reach
from mcq.models.base.estimator import labelled_like
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.panel.forecast_errors import ForecastErrors, warn_if_unreliable
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.passes import FactorSpace, sample_quantiles
from mcq.models.panel.quantile_forecaster import QuantileForecaster
from mcq.models.panel.training import Training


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
        X: Matrix,
        level: float = 0.95,
        *,
        method: str | None = None,
        controls: Matrix | None = None,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """The ``forecast`` for each row, and ``lower`` and ``upper`` limits for the true quantile.

        It is not a range for ``y``. Each of ``n_draws`` resamples the training periods in circular
        blocks and repeats every pass. ``"calibrated"`` limits, the default, are normal: to the
        draws' mean squared distance from the forecast, or that of refits without a fifth of the
        sample if it is larger, they add the noise in the factors and the signal that the factors
        miss. With too few factors they cover the quantile given those factors, and the true one
        less often than ``level``. A warning says so, and another where the signal is weak.

        ``method="percentile"`` gives the draws' percentiles, which show sampling error only and
        are too narrow; so does a ``block_length`` without a ``method``, with a warning. It
        defaults to the square root of the number of training rows, for percentiles the cube root.
        """
        forecast, rows = np.asarray(self.predict(X, controls)), self._rows(X)
        check_choice(method, "method", (None, "calibrated", "percentile"))
        percentile = block_length is not None if method is None else method == "percentile"
        level, n_draws = check_level(level), check_count(n_draws, "n_draws", least=2)
        if self._controls is not None:
            rows = np.hstack(
                [
                    rows,
                    self._control_rows(
                        controls, "controls", self._controls.mean.size, X, len(rows)
                    ),
                ]
            )
        errors = ForecastErrors(self, self._training_data())
        if block_length is None:
            block_length = round(errors.n ** (1 / 3 if percentile else 1 / 2))
        draws = errors.bootstrap(rows, n_draws, block_length, as_generator(random_state))
        if percentile:
            lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
            if method is None:
                message = (
                    "block_length without a method gives the draws' percentiles, which are too "
                    "narrow for the true quantile. Pass method='calibrated', or 'percentile'."
                )
                warnings.warn(message, McqWarning, stacklevel=2)
        else:
            variance = _calibrated_variance(errors, draws - forecast, float(self.quantile))
            reach = normal_reach(level) * np.sqrt(variance)
            lower, upper = forecast - reach, forecast + reach
        columns, table = ["forecast", "lower", "upper"], np.column_stack([forecast, lower, upper])
        return pd.DataFrame(labelled_like(X, table, columns), columns=columns)

    def _training_data(self) -> Training:
        if self._data is not None:
            return self._data
        known, n, y, proxies = vars(self)["_training"]  # as version 0.1 saved it
        return Training(known, y[:n], None if proxies is None else proxies[:n])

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


def _calibrated_variance(errors: ForecastErrors, moves: Floats, quantile: float) -> Floats:
    """``moves`` (draws, rows) are the bootstrap's forecasts less the fit's."""
    # The residuals show a missed shift in location far more surely than a tail's few hits do.
    missed = [errors.omitted(errors.quantile_scores(quantile)), errors.omitted(errors.residuals)]
    (in_hits, hits_doubt), (in_location, location_doubt) = missed
    warn_if_unreliable(errors.is_weak(), missed, "quantile", stacklevel=3)
    estimation = np.maximum((moves**2).mean(axis=0) * errors.memory(), errors.instability())
    omitted = max(in_hits - hits_doubt, in_location - location_doubt / 2, 0.0)
    return estimation + errors.noise() + omitted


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
