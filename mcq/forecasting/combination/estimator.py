"""``Combined`` as an estimator, for ``backtest`` and for experiments."""

import warnings
from typing import Self, overload

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError, McqWarning
from mcq.evaluation.origins import Origins
from mcq.forecasting.combination.path import Path, combine
from mcq.forecasting.combination.regressors import fences, period_of
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import (
    as_matrix,
    as_vector,
    check_count,
    check_paired,
    check_quantile,
)
from mcq.models.base.estimator import Labelled, Regressor, Unlabelled, labelled_like


class Combined(Regressor):
    """A weighted mean of quantile regressions on the target's own past and on factors of ``X``.

    The members are the autoregression; five variants with recent means, recent absolute changes,
    seasonal lags or a short memory; and, with those as controls, ``PCQR``, ``Qcov3PRF`` and the
    three-pass filter (or the predictors themselves, up to five). Predictors are clipped at three
    interquartile ranges. Each member is backtested inside the sample and weighted by its
    discounted check loss, and a slow correction then steers the hit rate to ``quantile``. All of
    that uses only what was known at each origin.

    Rows must be in time order. The model takes the target's past from ``y``, so ``X`` need not
    hold it, and may be None. ``horizon`` is how many rows each outcome lies ahead of its
    predictors; by default the length of ``X_latest``, or 1. ``window`` limits the members'
    training pairs, though weights and clipping still remember earlier rows. ``backtest`` sets
    both. ``period`` is the rows in a year: by default 4 for quarterly or coarser dates, and
    otherwise 12. ``ratio`` says that ``X`` comes from ``stack_subperiods``, and adds the
    mixed-frequency filter.

    After ``fit``, by member at the latest origin: ``weights_`` and ``forecasts_``. ``shift_`` is
    the correction.
    """

    _needs_predictors = False

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        horizon: int | None = None,
        window: int | None = None,
        period: int | None = None,
        ratio: int = 1,
    ) -> None:
        self.quantile = quantile
        self.horizon = horizon
        self.window = window
        self.period = period
        self.ratio = ratio

    def fit(self, X: Matrix | None, y: Vector, X_latest: Matrix | None = None) -> Self:
        """Fit on aligned rows. ``X_latest`` holds the later rows of ``X``, up to the origin."""
        target = as_vector(y)
        panel = np.empty((target.size, 0)) if X is None else as_matrix(X)
        check_paired(X=X, y=y)
        dated = y if isinstance(y, pd.Series) else X
        if isinstance(dated, pd.DataFrame | pd.Series):
            shared_calendar(y=dated)
        self._remember_columns(X, panel)
        latest = panel[-1:] if X_latest is None else self._rows(X_latest, "X_latest")
        steps = check_count(len(latest) if self.horizon is None else self.horizon, "horizon")
        if X_latest is not None and len(latest) != steps:
            raise InputError(f"At horizon {steps}, X_latest needs {steps} rows, not {len(latest)}.")
        known = np.vstack([panel, np.broadcast_to(latest, (steps, panel.shape[1]))])
        origins = Origins(len(known) - 1, len(known), steps)
        path = self._path(known, np.pad(target, (0, steps), "edge"), origins, dated)
        self.weights_ = pd.Series(path.weights[:, -1], path.names, name="weight")
        self.forecasts_ = pd.Series(path.members[:, -1], path.names, name="forecast")
        self.shift_ = float(path.shift[-1])
        self._slopes = path.slopes[-1]
        self._low, self._high = (side[-1] for side in fences(known[steps:]))
        self._constant = path.forecast[-1] - self._panel_part(known[-1])
        return self

    @overload
    def predict(self, X: Labelled) -> pd.Series: ...
    @overload
    def predict(self, X: Unlabelled | None = None) -> Floats: ...
    def predict(self, X: Matrix | None = None) -> pd.Series | Floats:
        """The forecast from the origin at which ``y`` ends, with each row as its predictors."""
        check_is_fitted(self)
        if not self.n_features_in_:
            return np.array([self._constant])
        rows = self._rows(X)
        if len(rows) > 1:
            message = (
                "Combined knows the target only up to the end of y, so these rows are scenarios "
                "for that one origin. For successive dates, use mcq.backtest."
            )
            warnings.warn(message, McqWarning, stacklevel=2)
        return labelled_like(X, self._constant + self._panel_part(rows))

    def _panel_part(self, rows: Floats) -> Floats:
        return np.clip(rows, self._low, self._high) @ self._slopes

    def _forecast_origins(
        self, X: Floats, y: Floats, origins: Origins, labels: pd.DataFrame | None
    ) -> Floats:
        if self.horizon not in (None, origins.horizon):
            raise InputError(
                f"Combined has horizon={self.horizon}, but the backtest's is {origins.horizon}."
            )
        return self._path(X, y, origins, labels).forecast

    def _path(self, X: Floats, y: Floats, origins: Origins, dated: object) -> Path:
        """The first ``steps`` rows go, since the target's past is not known there."""
        quantile, ratio = check_quantile(self.quantile), check_count(self.ratio, "ratio")
        steps, stop = origins.horizon, origins.stop
        if X.shape[1] % ratio:
            raise InputError(f"X has {X.shape[1]} columns, not a multiple of ratio={ratio}.")
        if origins.first < 2 * steps + 1:
            raise InputError(
                f"At horizon {steps}, Combined needs at least {steps + 2} training pairs, but "
                f"there are {origins.first - steps + 1}."
            )
        window = origins.window if self.window is None else check_count(self.window, "window", 2)
        index = dated.index if isinstance(dated, pd.DataFrame | pd.Series) else None
        period = period_of(index) if self.period is None else check_count(self.period, "period")
        later = Origins(origins.first - steps, stop - steps, steps, window)
        rows = y[: stop - steps, None], X[steps:stop], y[steps:stop]
        return combine(*rows, later, np.array([quantile]), period, ratio)[0]
