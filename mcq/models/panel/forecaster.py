"""What every linear forecaster on a panel shares: one fit is a backtest of one window."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils import TransformerTags

from mcq.arrays import Floats, Ints
from mcq.errors import FewerFactorsWarning, InputError
from mcq.models.base.checks import as_matrix, as_vector, check_flag, check_same_rows, column_names
from mcq.models.base.estimator import LinearModel, labelled_factors
from mcq.models.base.windows import Windows


@dataclass(frozen=True)
class WindowFits:
    """In window w, factors are ``Z @ weights[w].T``, and ``coef[w]`` holds intercept and slopes.

    A factor that a window could not estimate has zero weights and a zero slope.
    """

    weights: Floats  # (windows, k, N)
    coef: Floats  # (windows, 1 + k)
    n_factors: Ints  # (windows,)

    def series_coef(self) -> Floats:
        """(windows, N): the slopes on Z."""
        return (self.coef[:, None, 1:] @ self.weights)[:, 0]


class PanelForecaster(LinearModel):
    """A subclass gives ``_fit_windows``; ``fit`` and ``mcq.backtest`` both go through it."""

    standardize: bool
    _takes_proxies = False
    _takes_missing = False

    def fit(self, X: Any, y: Any, proxies: Any = None, X_latest: Any = None) -> Self:
        """Fit on aligned rows: row t of ``X`` predicts row t of ``y``.

        ``X_latest`` holds the predictor rows known at the origin whose targets are not; they
        enter the scaling and any principal components. ``proxies`` has a row per row of ``X``.
        """
        panel, target = as_matrix(X), as_vector(y)
        check_same_rows(X=panel, y=target)
        self._remember_columns(X, panel)
        known = panel if X_latest is None else np.vstack([panel, self._rows(X_latest, "X_latest")])
        padding = len(known) - len(panel)
        if proxies is not None:
            proxies = as_matrix(proxies, "proxies")
            check_same_rows(X=panel, proxies=proxies)
            proxies = np.pad(proxies, ((0, padding), (0, 0)))
        names = column_names(X, panel.shape[1])
        windows = Windows.whole(
            known, len(panel), check_flag(self.standardize, "standardize"), names
        )
        target = np.pad(target, (0, padding))
        fits = self._checked_fits(windows, target, proxies)
        self._keep(windows, fits)
        self._after_fit(windows, target, proxies, fits)
        self.factors_ = self.transform(X)
        return self

    def transform(self, X: Any) -> Any:
        """The factors for these rows."""
        factors = (self._rows(X) - self.mean_) @ self.weights_
        return labelled_factors(X, factors)

    def fit_transform(self, X: Any, y: Any, **fit_params: Any) -> Any:
        return self.fit(X, y, **fit_params).factors_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags()
        tags.input_tags.allow_nan = self._takes_missing
        return tags

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        raise NotImplementedError

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        """Keep whatever else a single fit offers, such as standard errors."""

    def _forecast_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> Floats:
        """Each window's forecast from the last row that it knows."""
        fits = self._checked_fits(windows, y, proxies)
        return fits.coef[:, 0] + np.einsum("wn,wn->w", fits.series_coef(), windows.latest())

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


def report_fewer_factors(fits: WindowFits, wanted: int | Ints, cause: str) -> None:
    short = np.count_nonzero(fits.n_factors < wanted)
    if short:
        where = f" in {short} windows" if fits.n_factors.size > 1 else ""
        worst = np.argmin(fits.n_factors - wanted)
        share = f"{fits.n_factors[worst]} of {np.broadcast_to(wanted, fits.n_factors.shape)[worst]}"
        message = f"As few as {share} factors were used{where}: {cause}."
        warnings.warn(message, FewerFactorsWarning, stacklevel=5)
