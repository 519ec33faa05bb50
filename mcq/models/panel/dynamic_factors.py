"""Forecasts from the dynamic factor model of Doz, Giannone and Reichlin (2012)."""

import warnings

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.errors import ConvergenceWarning, InputError
from mcq.kernels.factors.factor_em import FactorModel, factor_path
from mcq.kernels.factors.kalman import smoothed_states
from mcq.models.base.checks import (
    check_count,
    check_number,
)
from mcq.models.base.windows import Windows
from mcq.models.factors.components import chosen_components
from mcq.models.panel.controls import beside_controls
from mcq.models.panel.forecaster import PanelForecaster
from mcq.models.panel.least_squares import least_squares_pass
from mcq.models.panel.training import FittedControls


class DynamicFactorRegression(PanelForecaster):
    """A least-squares regression of ``y`` on factors estimated by quasi-maximum likelihood.

    The model is ``z_t = L f_t + e_t`` and ``f_t = A f_{t-1} + u_t``, with independent Gaussian
    noise in each series and ``f_1 ~ N(0, I)``. EM starts from the principal components and stops
    when the log likelihood gains less than ``tol`` of its size. The factors are Kalman-smoothed
    over every known row, ``X_latest`` included. ``n_factors`` is as in ``PCR``.

    After ``fit``: ``factors_``, ``factor_coef_`` and ``intercept_``; ``loadings_`` and
    ``noise_variance_`` of the standardised panel, ``transition_``, ``shock_covariance_``,
    ``log_likelihood_`` and ``n_iter_``. A forecast depends on earlier rows too, so there is no
    ``coef_``. Rows that the fit saw get their smoothed factors. Other rows are taken to follow
    those in time, and each is filtered from the rows up to it.
    """

    _is_linear = False

    def __init__(
        self,
        n_factors: int | str = 1,
        *,
        standardize: bool = True,
        tol: float = 1e-4,
        max_iter: int = 500,
        max_factors: int = 8,
    ) -> None:
        self.n_factors = n_factors
        self.standardize = standardize
        self.tol = tol
        self.max_factors = max_factors
        self.max_iter = max_iter

    def _fit_window(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        _, coef, self._model, likelihood, steps = self._estimate(windows, y, proxies)
        assert self._data is not None
        self._known, self._units = self._data.X, windows.units[0]
        self.n_factors_ = k = len(self._model.loadings)
        self.mean_ = windows.level + windows.means[0]
        self.intercept_, self.factor_coef_ = float(coef[0, 0]), coef[0, 1 : 1 + k]
        self.loadings_ = self._model.loadings.T
        self.noise_variance_ = 1.0 / np.where(self._units > 0, self._model.precision, np.inf)
        self.transition_, self.shock_covariance_, _ = self._model.dynamics
        self.log_likelihood_, self.n_iter_ = float(likelihood[0]), min(steps[0], self.max_iter)
        return coef[0, 1 + k :]

    def _keep_controls(self, fitted: FittedControls) -> None:
        assert self._data is not None and self._data.controls is not None
        self._known = self._known - (self._data.controls - fitted.mean) @ fitted.on_panel
        self.control_coef_ = fitted.on_target
        self.intercept_ -= float(fitted.mean @ self.control_coef_)

    def _factors(self, rows: Floats, labels: object) -> Floats:
        first, seen = _overlap(self._known, rows)
        parts = [self._smoothed(self._known)[first : first + seen]]
        for t in range(seen, len(rows)):
            parts.append(self._smoothed(np.vstack([self._known, rows[seen : t + 1]]))[-1:])
        return np.vstack(parts)

    def _predict_rows(self, rows: Floats, labels: object) -> Floats:
        return self.intercept_ + self._factors(rows, labels) @ self.factor_coef_

    def _smoothed(self, rows: Floats) -> Floats:
        weighted = self._model.loadings * self._model.precision
        signals = (weighted * self._units) @ (rows - self.mean_).T
        return smoothed_states(signals, weighted @ self.loadings_, self._model.dynamics).T

    def _forecast_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        factors, coef, *_ = self._estimate(windows, y, proxies)
        return coef[:, 0] + (coef[:, 1:] * windows.at_latest(factors)).sum(axis=1)

    def _estimate(
        self, windows: Windows, y: Floats, proxies: Floats | None
    ) -> tuple[Floats, Floats, FactorModel, Floats, Ints]:
        if proxies is not None:
            raise InputError(f"{type(self).__name__} does not use proxies.")
        tol, cap = check_number(self.tol, "tol"), check_count(self.max_iter, "max_iter")
        start, counts = chosen_components(windows, self.n_factors, self.max_factors)
        wanted = int(counts.max())
        windows.check_factor_count(wanted, series_lost=1)
        factors, used = start.factors[:, :wanted].copy(), start.used[:, :wanted]
        likelihoods, steps = np.empty(len(windows)), np.empty(len(windows), dtype=int)
        degrees = (windows.ends - windows.starts - 1)[:, None]
        squares = (windows.deviations * windows.units) ** 2 * degrees
        scales = np.array([windows.means, windows.units, squares])
        for k in np.unique(counts):
            these = counts == k
            starts, ends = windows.starts[these], windows.ends[these]
            found = np.ascontiguousarray(factors[these, :k])
            model, likelihoods[these], steps[these] = factor_path(
                windows.X, starts, ends, scales[:, these], found, tol, cap
            )
            factors[these, :k] = found
        if not ((used.sum(axis=1) == counts).all() and np.isfinite(likelihoods).all()):
            raise InputError(
                f"{wanted} dynamic factors make a singular model here: the panel's rank is too "
                f"low, or {windows.n_train.min()} rows are too few. Ask for fewer factors."
            )
        if capped := np.count_nonzero(steps > cap):
            message = f"EM stopped at max_iter={cap} in {capped} of {len(windows)} windows."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        windows.report_flat_series()
        # Smoothed factors are not orthogonal to the controls, so the two are fitted together.
        regressors, kept = beside_controls(windows, factors, used)
        coef = least_squares_pass(windows, regressors, y, used if kept is None else kept)
        return regressors, coef, model, likelihoods, steps


def _overlap(known: Floats, rows: Floats) -> tuple[int, int]:
    """Where ``rows`` last start in ``known``, and how many lie in it: they may run past its end."""
    # Taking out controls rounds differently from one batch of rows to another.
    rounding = 1e-13 * np.abs(known).max(axis=0) + 1e-8 * np.ptp(known, axis=0)
    for first in np.flatnonzero((abs(known - rows[0]) <= rounding).all(axis=1))[::-1].tolist():
        run = known[first : first + len(rows)]
        if (abs(run - rows[: len(run)]) <= rounding).all():
            return first, len(run)
    return len(known), 0
