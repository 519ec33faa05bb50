"""The quantile autoregression, with or without factors."""

import warnings
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Matrix, Seed, Vector
from mcq.errors import InputError, McqWarning
from mcq.models.autoregression.lags import given_factors, lag_order, lagged_design
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import as_vector, check_flag
from mcq.models.base.estimator import factor_names
from mcq.models.regression.long_run import near_unit_root
from mcq.models.regression.quantile_process import draw_process, process_table, quantile_grid
from mcq.models.regression.quantreg import solve_quantiles
from mcq.models.regression.standard_errors import ROUNDING, QuantileFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class QuantileAutoregression(BaseEstimator):
    """Quantile regressions of ``y`` on its own lags and on last period's factors, if any.

    Koenker and Xiao (2006); Phella (2024), Section 2.1. By default there are 17 ``quantiles``,
    from 0.1 to 0.9. ``lags="bic"`` takes the order up to ``max_lags`` that Machado's criterion
    prefers without the factors, as ``qar_test`` does. ``n_factors`` is a number or a criterion of
    ``PrincipalFactors``, and applies to a panel only.

    After ``fit``: ``coef_`` (terms by quantiles), ``lags_``, ``n_factors_``, ``factors_``,
    ``fitted_quantiles_`` (dates by quantiles), and ``n_crossings_``, the number of dates at which
    those are out of order. Fitted values use the whole sample, so they are not forecasts.
    """

    def __init__(
        self,
        quantiles: Vector | float | None = None,
        lags: int | str = 1,
        *,
        n_factors: int | str = "ICp2",
        max_lags: int = 8,
        max_factors: int = 8,
    ) -> None:
        self.quantiles = quantiles
        self.lags = lags
        self.n_factors = n_factors
        self.max_lags = max_lags
        self.max_factors = max_factors

    def fit(self, y: Vector, panel: Matrix | None = None, factors: Matrix | None = None) -> Self:
        """Fit on one calendar: the model takes the lags. Give a panel, factors or neither."""
        series, levels = as_vector(y), quantile_grid(self.quantiles)
        dates = shared_calendar(y=y)
        if np.ptp(series) == 0:
            raise InputError("y is constant, so it has no autoregression.")
        common = given_factors(y, panel, factors, self.n_factors, self.max_factors)
        order = lag_order(series, self.lags, self.max_lags, levels)
        design, terms = lagged_design(series, order, common)
        common = np.empty((series.size, 0)) if common is None else common
        labels = list(getattr(factors, "columns", factor_names(common.shape[1])))
        terms[1 + order :] = map(str, labels)
        coef = solve_quantiles(design, series[order:], levels, None, terms)[:, :, 0]
        fitted, columns = design @ coef, pd.Index(levels, name="quantile")
        self._fit = QuantileFit(design, series[order:].copy(), levels, coef.copy())
        self._latest = np.r_[1.0, series[::-1][:order], common[-1]]
        self.coef_ = pd.DataFrame(coef, pd.Index(terms, name="term"), columns)
        self.lags_, self.n_factors_ = order, common.shape[1]
        self.factors_ = pd.DataFrame(common, dates, labels, copy=True)
        self.fitted_quantiles_ = pd.DataFrame(fitted, dates[order:], columns)
        # Two fits through the same observation touch there; that is not a crossing.
        falls = np.diff(fitted, axis=1) < -ROUNDING * np.abs(fitted).max()
        self.n_crossings_ = int(falls.any(axis=1).sum())
        return self

    def forecast(self, *, rearrange: bool = False) -> pd.Series:
        """The quantiles of the period after the last. They can cross; ``rearrange`` sorts them."""
        check_is_fitted(self)
        values = self._latest @ self._fit.coef
        if check_flag(rearrange, "rearrange"):
            values = np.sort(values)
        return pd.Series(values, self.coef_.columns, name="forecast")

    def summary(
        self,
        se: str | None = None,
        *,
        level: float = 0.95,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """``QuantileRegression.summary`` by quantile and term, with lags and factors as given."""
        check_is_fitted(self)
        if se is None and near_unit_root(self._fit.target):
            message = (
                "y is close to a unit root for its length, so the lags' coefficients are biased "
                "down and their limits cover too seldom. Consider modelling its changes."
            )
            warnings.warn(message, McqWarning, stacklevel=2)
        terms = list(self.coef_.index)
        return process_table(self._fit, terms, se, level, n_draws, block_length, random_state)

    def plot_coefficients(
        self,
        se: str | None = None,
        *,
        level: float = 0.95,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Seed = 0,
    ) -> "Figure":
        """Each coefficient across quantiles, with the pointwise limits of ``summary``."""
        table = self.summary(
            se, level=level, n_draws=n_draws, block_length=block_length, random_state=random_state
        )
        return draw_process(table, se or "adjusted", level)
