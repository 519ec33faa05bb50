"""What every linear forecaster on a panel shares: one fit is a backtest of one window."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Self, overload

import numpy as np
import pandas as pd
from sklearn.utils import RegressorTags, Tags, TransformerTags

from mcq.arrays import Floats, Ints, Matrix, Vector
from mcq.errors import FewerFactorsWarning, InputError
from mcq.models.base.checks import as_matrix, as_vector, check_flag, check_paired, column_names
from mcq.models.base.estimator import (
    Labelled,
    LinearModel,
    Unlabelled,
    labelled_factors,
    labelled_like,
    matching_rows,
    naming_shape,
)
from mcq.models.base.repeats import counted_warnings
from mcq.models.base.sharing import shared_work
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import ControlledWindows, NetWindows
from mcq.models.panel.training import FittedControls, Training


@dataclass(frozen=True)
class WindowFits:
    """In window w, factors are ``Z @ weights[w].T``, and ``coef[w]`` holds intercept and slopes.

    A factor that a window could not estimate has zero weights and a zero slope. The slopes of a
    quantile regression on any controls come last.
    """

    weights: Floats  # (windows, k, N)
    coef: Floats  # (windows, 1 + k) or (windows, 1 + k + c)
    n_factors: Ints  # (windows,)
    # (windows, k): the factors at each window's last row, if they are at hand.
    latest: Floats | None = field(default=None, kw_only=True)

    def series_coef(self) -> Floats:
        """(windows, N): the slopes on Z."""
        return (self.coef[:, None, 1 : 1 + self.weights.shape[1]] @ self.weights)[:, 0]

    def control_coef(self, windows: ControlledWindows, y: Floats) -> Floats:
        """(windows, c). Least squares fits them apart, as the factors are orthogonal to them."""
        found = self.coef[:, 1 + self.weights.shape[1] :]
        return found if found.size else windows.control_slopes(y)

    def fitted(self, windows: Windows, y: Floats) -> Floats:
        """(windows, rows): the fitted values, on the rows that each window knows."""
        fitted = self.coef[:, :1] + windows.project(self.series_coef())
        if isinstance(windows, ControlledWindows):
            fitted += (self.control_coef(windows, y)[:, None] @ windows.basis)[:, 0]
        return fitted


class PanelForecaster(LinearModel):
    """A subclass gives ``_fit_windows``; ``fit`` and ``mcq.backtest`` both go through it."""

    standardize: bool
    _takes_proxies = False
    _takes_missing = False
    _is_linear = True
    _controls: FittedControls | None = None
    _control_labels: list[Any] | None = None
    _data: Training | None = None

    def fit(
        self,
        X: Matrix,
        y: Vector,
        proxies: Matrix | None = None,
        X_latest: Matrix | None = None,
        *,
        controls: Matrix | None = None,
        controls_latest: Matrix | None = None,
    ) -> Self:
        """Fit on aligned rows: row t of ``X`` and of any ``controls`` predicts row t of ``y``.

        ``proxies`` has a row per row of ``X``. ``X_latest`` holds the predictor rows known at the
        origin whose targets are not; they enter the scaling and any principal components.

        ``controls``, such as the target's own lags, enter the last pass directly and unpenalised,
        and the factors come from what least squares on them leaves of each series.
        ``controls_latest`` goes with ``X_latest``. ``predict`` then needs the controls too, and
        adds ``controls @ control_coef_``.
        """
        data = self._checked_data(X, y, proxies, X_latest, controls, controls_latest)
        if proxies is not None and not self._takes_proxies:
            raise InputError(f"{type(self).__name__} does not use proxies.")
        self._controls, self._data = None, data
        self.__dict__.pop("control_coef_", None)
        with naming_shape(data.X):
            self._fit_data(data, X)
        if self._controls is not None:
            self._keep_controls(self._controls)
        self.factors_ = self.transform(X) if controls is None else self.transform(X, controls)
        return self

    @overload
    def predict(self, X: Labelled, controls: Matrix | None = None) -> pd.Series: ...
    @overload
    def predict(self, X: Unlabelled, controls: Matrix | None = None) -> Floats: ...
    def predict(self, X: Matrix, controls: Matrix | None = None) -> pd.Series | Floats:
        """Forecasts from these rows: a Series for pandas input, otherwise an array."""
        rows, direct = self._net_rows(X, controls)
        return labelled_like(X, self._predict_rows(rows, X) + direct)

    @overload
    def transform(self, X: Labelled, controls: Matrix | None = None) -> pd.DataFrame: ...
    @overload
    def transform(self, X: Unlabelled, controls: Matrix | None = None) -> Floats: ...
    def transform(self, X: Matrix, controls: Matrix | None = None) -> pd.DataFrame | Floats:
        """The factors for these rows."""
        return labelled_factors(X, self._factors(self._net_rows(X, controls)[0], X))

    def fit_transform(self, X: Matrix, y: Vector, **fit_params: Matrix) -> pd.DataFrame | Floats:
        return self.fit(X, y, **fit_params).factors_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags()
        tags.input_tags.allow_nan = self._takes_missing
        # A few factors need not fit a target that depends on one series alone.
        tags.regressor_tags = RegressorTags(poor_score=True)
        return tags

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        raise NotImplementedError

    def _batches_controls(self) -> bool:
        """Whether ``_fit_windows`` is right for ``NetWindows``: no kernel of it reads their X."""
        return False

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        """Keep whatever else a single fit offers, such as standard errors."""

    def _checked_data(
        self,
        X: Matrix,
        y: Vector,
        proxies: Matrix | None,
        X_latest: Matrix | None,
        controls: Matrix | None,
        controls_latest: Matrix | None,
    ) -> Training:
        panel, target = as_matrix(X, allow_missing=self._takes_missing), as_vector(y)
        marks = None if proxies is None else as_matrix(proxies, "proxies").copy()
        given = None if controls is None else as_matrix(controls, "controls").copy()
        check_paired(X=X, y=y, proxies=proxies, controls=controls)
        self._remember_columns(X, panel)
        self._control_labels = (
            list(controls.columns) if isinstance(controls, pd.DataFrame) else None
        )
        if (controls_latest is not None) != (controls is not None and X_latest is not None):
            raise InputError(
                "Give controls_latest if, and only if, there are controls and X_latest."
            )
        latest = panel[:0]
        if X_latest is not None:
            latest = self._rows(X_latest, "X_latest", self._takes_missing)
            if given is not None:
                more = self._control_rows(
                    controls_latest, "controls_latest", given.shape[1], X_latest, len(latest)
                )
                given = np.vstack([given, more])
        names = tuple(column_names(X, panel.shape[1]))
        control_names = () if given is None else tuple(column_names(controls, given.shape[1]))
        return Training(
            np.vstack([panel, latest]), target.copy(), marks, given, names, control_names
        )

    def _fit_data(self, data: Training, labels: Matrix) -> None:
        given = data.windows(check_flag(self.standardize, "standardize"))
        windows = given.alone(0) if isinstance(given, NetWindows) else given
        y, proxies = data.padded()
        last_pass = self._fit_window(windows, y, proxies)
        if isinstance(given, NetWindows):
            given.report_flat_series()
            self._controls = FittedControls.of(given, last_pass)

    def _fit_window(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        """Set the fitted attributes, and return the last pass's slopes on any controls."""
        fits = self._checked_fits(windows, y, proxies)
        self._keep(windows, fits)
        self._after_fit(windows, y, proxies, fits)
        if isinstance(windows, ControlledWindows):
            return fits.control_coef(windows, y)[0]
        return np.empty(0)

    def _training_data(self) -> Training | None:
        """What refits start from; None for a fit saved by a version that did not keep it."""
        return None if self._data is None else self._data.complete()

    def _keep_controls(self, fitted: FittedControls) -> None:
        self.control_coef_ = fitted.on_target - fitted.on_panel @ self.coef_
        self.intercept_ -= float(fitted.mean @ self.control_coef_)

    def _control_rows(self, controls: Any, name: str, width: int, X: Matrix, n_rows: int) -> Floats:
        rows = matching_rows(controls, name, width, self._control_labels, type(self).__name__)
        if len(rows) != n_rows:
            raise InputError(f"{name} has {len(rows)} rows, but its predictors have {n_rows}.")
        if n_rows > 1:
            check_paired(X=X, **{name: controls})
        return rows

    def _net_rows(self, X: Matrix, controls: Matrix | None) -> tuple[Floats, Floats | float]:
        """The rows net of the controls, and what the controls add to ``_predict_rows`` of them."""
        rows, fitted = self._rows(X, "X", self._takes_missing), self._controls
        if (controls is None) != (fitted is None):
            had = (
                "without controls, so it takes none"
                if fitted is None
                else "with controls: pass them"
            )
            raise InputError(f"This {type(self).__name__} was fitted {had}.")
        if fitted is None:
            return rows, 0.0
        centred = (
            self._control_rows(controls, "controls", fitted.mean.size, X, len(rows)) - fitted.mean
        )
        direct = centred @ fitted.on_target + fitted.mean @ self.control_coef_
        return rows - centred @ fitted.on_panel, direct

    def _factors(self, rows: Floats, labels: object) -> Floats:
        return (rows - self.mean_) @ self.weights_

    def _predict_rows(self, rows: Floats, labels: object) -> Floats:
        return rows @ self.coef_ + self.intercept_

    def _forecast_batch(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        """``_forecast_windows``, a window at a time if the controls call for it."""
        if not isinstance(windows, NetWindows) or self._batches_controls():
            return self._forecast_windows(windows, y, proxies)
        forecasts = np.empty(len(windows))
        with counted_warnings(len(windows), "windows"):
            for w, rows in enumerate(map(slice, windows.starts, windows.ends)):
                # A memo of its own keeps a window from living as long as the work around it.
                with shared_work():
                    own = None if proxies is None else proxies[rows]
                    forecasts[w] = self._forecast_windows(windows.alone(w), y[rows], own)[0]
        windows.report_flat_series()
        return forecasts

    def _forecast_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        """Each window's forecast from the last row that it knows."""
        fits = self._checked_fits(windows, y, proxies)
        factors = fits.latest
        if factors is None:
            factors = np.einsum("wkn,wn->wk", fits.weights, windows.latest())
        slopes = fits.coef[:, 1 : 1 + factors.shape[1]]
        forecasts = fits.coef[:, 0] + np.einsum("wk,wk->w", slopes, factors)
        if isinstance(windows, ControlledWindows):
            latest = windows.at_latest(windows.basis)
            forecasts += np.einsum("wc,wc->w", fits.control_coef(windows, y), latest)
        return forecasts

    def _checked_fits(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        if proxies is not None and not self._takes_proxies:
            raise InputError(f"{type(self).__name__} does not use proxies.")
        fits = self._fit_windows(windows, y, proxies)
        windows.report_flat_series()
        return fits

    def _keep(self, windows: Windows, fits: WindowFits) -> None:
        self.n_factors_ = int(fits.n_factors[0])
        used = np.flatnonzero(fits.weights[0].any(axis=1))
        self.mean_ = windows.level + windows.means[0]
        self.weights_ = (fits.weights[0, used] * windows.units[0]).T
        self.factor_coef_ = fits.coef[0, 1 + used]
        self.coef_ = self.weights_ @ self.factor_coef_
        self.intercept_ = float(fits.coef[0, 0] - self.mean_ @ self.coef_)


def has_compiled_path(estimator: object, X: Floats) -> bool:
    """A panel with gaps, or a subclass that changes ``fit`` or ``predict``, goes through them."""
    if not isinstance(estimator, PanelForecaster) or (
        estimator._takes_missing and np.isnan(X).any()
    ):
        return False
    lineage = type(estimator).__mro__
    subclasses = lineage[: lineage.index(PanelForecaster)]
    users = [vars(kind) for kind in subclasses if not kind.__module__.startswith("mcq.models.")]
    return not any(name in own for own in users for name in ("fit", "predict", "transform"))


def report_fewer_factors(fits: WindowFits, wanted: int | Ints, cause: str) -> None:
    short = np.count_nonzero(fits.n_factors < wanted)
    if short:
        where = f" in {short} windows" if fits.n_factors.size > 1 else ""
        worst = np.argmin(fits.n_factors - wanted)
        share = f"{fits.n_factors[worst]} of {np.broadcast_to(wanted, fits.n_factors.shape)[worst]}"
        message = f"As few as {share} factors were used{where}: {cause}."
        warnings.warn(message, FewerFactorsWarning, stacklevel=5)
