"""The three-pass regression filter."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats, Matrix
from mcq.errors import DroppedSeriesWarning, InputError
from mcq.kernels.factors.moments import FLAT_SERIES
from mcq.models.base import checks
from mcq.models.base.coefficient_table import coefficient_table, normal_reach
from mcq.models.base.estimator import factor_names, labelled_like
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import ControlledWindows, NetWindows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.panel.gaps import column_slopes, net_of
from mcq.models.panel.significance import supervised_summary
from mcq.models.panel.three_pass.balanced import automatic_fits, bic_fits, proxy_fits
from mcq.models.panel.three_pass.calibration import calibrated_variance
from mcq.models.panel.three_pass.standard_errors import Variances
from mcq.models.panel.three_pass.unbalanced import (
    Passes,
    automatic_passes,
    second_pass,
    three_passes,
)
from mcq.models.panel.training import FittedControls, Training

INTERVALS = ("conditional_mean", "outcome", "rotated_mean")


class ThreePassFilter(PanelForecaster):
    """Forecast the mean of ``y`` from the factors of ``X`` that matter for it.

    Pass 1 regresses each series on the proxies, Pass 2 regresses each cross-section on the slopes,
    and Pass 3 regresses ``y`` on the resulting factors (Kelly and Pruitt, 2015). Without
    ``proxies`` there are ``n_factors`` automatic ones: ``y``, then each successive residual.
    ``n_factors="bic"`` adds them, up to ``max_factors``, until the BIC stops falling;
    ``bic_minimum="global"`` tries them all, and tends to overfit where series outnumber periods.
    With ``proxies`` there is one factor for each. ``pass2_constant=False`` gives partial least
    squares. ``X`` may hold NaN: each regression then uses the observations that it has.

    After ``fit``: ``coef_`` (the paper's alpha) and ``intercept_`` in the units of ``X``;
    ``n_factors_``; ``loadings_``, ``factors_`` and ``factor_coef_`` (beta) in the paper's
    rotation; ``weights_``, with ``factors_ = (X - mean_) @ weights_`` on complete rows; and after
    a BIC search, ``bic_`` and ``degrees_of_freedom_`` for 1, 2, ... factors.
    """

    _takes_proxies = True
    _takes_missing = True
    bic_minimum = "first"  # for pickles older than the argument

    def __init__(
        self,
        n_factors: int | str = 1,
        *,
        standardize: bool = True,
        pass2_constant: bool = True,
        max_factors: int = 10,
        bic_minimum: str = "first",
    ) -> None:
        self.n_factors = n_factors
        self.standardize = standardize
        self.pass2_constant = pass2_constant
        self.max_factors = max_factors
        self.bic_minimum = bic_minimum

    def predict_interval(
        self,
        X: Matrix,
        level: float = 0.95,
        *,
        kind: str = "conditional_mean",
        method: str = "calibrated",
        controls: Matrix | None = None,
    ) -> pd.DataFrame:
        """The ``forecast``, its ``std_error``, and ``lower`` and ``upper`` normal limits.

        ``kind`` names what the interval covers:

        - ``"conditional_mean"``: the mean of ``y`` given the true factors;
        - ``"outcome"``: ``y`` itself, if its shocks are normal with a constant variance;
        - ``"rotated_mean"``: the sample mean of ``y`` plus the projection of the conditional mean
          on the estimated factors. This is the paper's Theorem 4, and it is far too narrow for
          the conditional mean itself.

        ``method="analytic"`` assumes enough factors, serially uncorrelated errors and noise that is
        uncorrelated across series. ``"calibrated"`` widens the first two kinds where refits without
        a fifth of the sample show more error than that, and for signal that the factors miss.
        Signal beyond the panel's leading components stays uncounted.
        """
        checks.check_choice(kind, "kind", INTERVALS)
        checks.check_choice(method, "method", ("calibrated", "analytic"))
        reach, variances = normal_reach(level), self._checked_variances()
        rows, direct = self._net_rows(X, controls)
        factors = self._factors(rows, X)
        if kind == "rotated_mean":
            variance = variances.rotated_mean(factors)
        else:
            variance = getattr(variances, kind)((rows - self.mean_) * self._units, factors)
            if self._controls is not None:
                variance = variance + self._control_variance(X, controls, len(rows), variances)
            if method == "calibrated":
                variance = calibrated_variance(self, variance, kind)
        forecast, error = self._predict_rows(rows, X) + direct, np.sqrt(variance)
        table = np.c_[forecast, error, forecast - reach * error, forecast + reach * error]
        columns = ["forecast", "std_error", "lower", "upper"]
        return pd.DataFrame(labelled_like(X, table, columns), columns=columns)

    def summary(
        self,
        *,
        of: str = "factors",
        level: float = 0.95,
        se: str | None = None,
        n_shifts: int = 199,
    ) -> pd.DataFrame:
        """The slopes on the factors (beta), or with ``of="series"`` in the units of X (alpha).

        The factors were fitted to ``y``, so standard errors are blank, and each factor's ``pvalue``
        ranks what its proxy adds to the earlier ones among ``n_shifts`` refits, as
        ``predictability_test`` does.

        ``se="paper"`` gives the errors of Theorems 5 and 3, with z and normal limits. They take
        the factors as given, so they find a factor in pure noise, and with one factor every series
        has the same absolute z. A series that was left out has an estimate of zero and no z.
        """
        checks.check_choice(se, "se", (None, "paper"))
        checks.check_choice(of, "of", ("factors", "series"))
        reach, influence = normal_reach(level), self._checked_variances().slope_influence
        if se is None:
            return supervised_summary(self, of, n_shifts)
        names: Any = factor_names(self.n_factors_)
        estimate = self.factor_coef_
        if of == "series":
            names, estimate = getattr(self, "feature_names_in_", None), self.coef_
            influence = self.weights_ @ np.linalg.qr(influence.T)[1].T
        error = np.linalg.norm(influence, axis=1)
        return coefficient_table(estimate, error, reach, names)

    def _control_variance(
        self, X: Matrix, controls: Matrix | None, n_rows: int, variances: Variances
    ) -> Floats:
        """From the error of the slopes on the controls, which are orthogonal to the factors."""
        assert self._controls is not None and self._data is not None
        mean = self._controls.mean
        seen = self._data.regressors()[:, self.n_features_in_ :] - mean
        new = self._control_rows(controls, "controls", mean.size, X, n_rows) - mean
        return ((new @ np.linalg.pinv(seen) * variances.fit.residuals) ** 2).sum(axis=1)

    def _batches_controls(self) -> bool:
        return not isinstance(self.n_factors, str)

    def _fit_data(self, data: Training, labels: Matrix) -> None:
        for stale in ("bic_", "degrees_of_freedom_"):
            self.__dict__.pop(stale, None)
        if not np.isnan(data.X).any():
            super()._fit_data(data, labels)
        elif data.controls is None:
            self._fit_unbalanced(labels, data.X, data.y, data.proxies)
        else:
            self._fit_unbalanced_net(labels, data, data.controls)

    def _wanted(self, proxies: Floats | None) -> int | None:
        """The number of factors, or None if the BIC chooses it."""
        checks.check_choice(self.pass2_constant, "pass2_constant", (False, True))
        checks.check_choice(self.bic_minimum, "bic_minimum", ("first", "global"))
        if not isinstance(self.n_factors, str):
            count = checks.check_count(self.n_factors, "n_factors")
            return count if proxies is None else proxies.shape[1]
        if self.n_factors != "bic":
            raise InputError(f"n_factors must be a whole number or 'bic', not {self.n_factors!r}.")
        if proxies is not None:
            raise InputError("n_factors='bic' chooses among automatic proxies; pass no proxies.")
        return None

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        wanted, constant = self._wanted(proxies), bool(self.pass2_constant)
        windows.check_factor_count(wanted or 1, series_lost=constant)
        if wanted is None:
            fits = self._search(windows, y)[0]
        elif proxies is None:
            fits = automatic_fits(windows, y, wanted, constant)
        else:
            fits = proxy_fits(windows, y, proxies, constant)
        report_fewer_factors(fits, wanted or 1, "the proxies' loadings are collinear or zero")
        return fits

    def _search(self, windows: Windows, y: Floats) -> tuple[WindowFits, Floats, Floats]:
        constant = bool(self.pass2_constant)
        room = int(min(windows.n_train.max() - 1, windows.n_varying.max() - constant))
        most = min(checks.check_count(self.max_factors, "max_factors"), room)
        rule = most, constant, self.bic_minimum == "global"
        key = ("three-pass bic", *rule, y.tobytes())
        return shared(key, lambda: bic_fits(windows, y, *rule), windows)

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        """Redo the passes one by one, for the paper's rotation."""
        if self._wanted(proxies) is None:
            _, bic, freedom = self._search(windows, y)
            tried = ~np.isnan(bic[0])
            self.bic_, self.degrees_of_freedom_ = bic[0, tried], freedom[0, tried]
        rows, constant = windows.n_train[0], bool(self.pass2_constant)
        if not self.n_factors_:
            raise InputError("No factor can be estimated: no proxy covaries with the series.")
        if isinstance(windows, ControlledWindows):
            y = y[:rows].mean() + windows.demean(y)[0]
            if proxies is not None:
                proxies = np.vstack([windows.demean(proxy) for proxy in proxies.T]).T
        panel, target = windows.standardized(0)[:rows], y[:rows]
        panel[:, ~windows.varies[0]] = np.nan
        if proxies is None:
            fit = automatic_passes(panel, target, self.n_factors_, constant)
        else:
            fit = three_passes(panel, target, proxies[:rows, fits.weights[0].any(axis=1)], constant)
        self._keep_passes(fit, windows.units[0])
        self._variances: Variances | None = Variances(panel, fit, constant)

    def _fit_unbalanced(self, X: Any, known: Floats, y: Floats, proxies: Floats | None) -> None:
        wanted, constant = self._wanted(proxies), bool(self.pass2_constant)
        if wanted is None:
            raise InputError("n_factors='bic' needs a balanced panel, but X contains NaN.")
        seen = ~np.isnan(known)
        counts = seen.sum(axis=0)
        self.mean_ = np.nansum(known, axis=0) / np.maximum(counts, 1)
        centred = known - self.mean_
        spread = np.sqrt(np.nansum(centred**2, axis=0) / np.maximum(counts - 1, 1))
        usable = (spread > FLAT_SERIES * abs(self.mean_)) & (seen[: y.size].sum(0) > wanted + 1)
        if wanted > usable.sum() - constant:
            raise InputError(
                f"{wanted} factors cannot come from {usable.sum()} series that vary and have at "
                f"least {wanted + 2} training observations."
            )
        units = usable / (np.where(usable, spread, 1.0) if self.standardize else 1.0)
        panel = np.where(usable, centred[: y.size] * units, np.nan)
        if proxies is None:
            fit = automatic_passes(panel, y, wanted, constant, X)
        else:
            fit = three_passes(panel, y, proxies, constant, X)
        if (lost := np.flatnonzero(np.isnan(fit.loadings).any(axis=1))).size:
            names = checks.column_names(X, known.shape[1])
            message = f"Flat or too short, left out: {checks.listed([names[j] for j in lost])}."
            warnings.warn(message, DroppedSeriesWarning, stacklevel=3)
        self._keep_passes(fit, units)
        self._variances = Variances(panel, fit, constant) if seen[: y.size, usable].all() else None

    def _fit_unbalanced_net(self, X: Any, data: Training, controls: Floats) -> None:
        """Each series is regressed on the controls over the training rows that it has."""
        n, standardize = data.y.size, checks.check_flag(self.standardize, "standardize")
        given = Windows.whole(np.arange(len(controls), dtype=float)[:, None], n, standardize)
        windows = NetWindows(given, controls, data.control_names)
        windows.report_flat_series()
        basis = windows.basis[0, windows.used[0]].T
        slopes, net = net_of(basis, data.X, n)
        proxies = None if data.proxies is None else net_of(basis[:n], data.proxies, n)[1]
        self._fit_unbalanced(X, net, net_of(basis[:n], data.y[:, None], n)[1][:, 0], proxies)
        # With gaps the factors are not orthogonal to the controls: Pass 3 fits them together.
        design = np.column_stack([self._factors(net[:n], X), basis[:n]])
        coef = column_slopes(design, data.y[:, None], True)[0]
        if np.isnan(coef).any():
            raise InputError("The factors and the controls are collinear; use fewer of either.")
        self._level = float(data.y.mean() - design.mean(axis=0) @ coef)
        self.factor_coef_, on_basis = np.split(coef, [self.n_factors_])
        self.coef_ = self.weights_ @ self.factor_coef_
        self.intercept_ = float(self._level - self.mean_ @ self.coef_)
        rotation = windows.rotation[0, windows.used[0]]
        means = windows.control_means[0]
        self._controls = FittedControls(means, rotation.T @ slopes, on_basis @ rotation)

    def _keep_passes(self, fit: Passes, units: Floats) -> None:
        self._constant, self._units, self._level = bool(self.pass2_constant), units, fit.intercept
        self.loadings_, self.factor_coef_ = fit.loadings, fit.slopes
        self.n_factors_ = fit.slopes.size
        kept = ~np.isnan(fit.loadings).any(axis=1)
        loadings = fit.loadings[kept] - self._constant * fit.loadings[kept].mean(axis=0)
        basis, triangle = np.linalg.qr(loadings)
        self.weights_ = np.zeros_like(fit.loadings)
        self.weights_[kept] = np.linalg.solve(triangle, basis.T).T * units[kept, None]
        self.coef_ = self.weights_ @ fit.slopes
        self.intercept_ = float(fit.intercept - self.mean_ @ self.coef_)

    def _factors(self, rows: Floats, labels: object) -> Floats:
        factors = (rows - self.mean_) @ self.weights_
        if np.isnan(factors).any():
            scaled = (rows - self.mean_) * self._units
            labels = labels if isinstance(labels, pd.DataFrame) else None
            return second_pass(scaled, self.loadings_, self._constant, labels)
        return factors

    def _predict_rows(self, rows: Floats, labels: object) -> Floats:
        # The intercept at zero controls, which ``intercept_`` has, and ``_level`` has not.
        shift = 0.0 if self._controls is None else self._controls.mean @ self.control_coef_
        return self._level - shift + self._factors(rows, labels) @ self.factor_coef_

    def _checked_variances(self) -> Variances:
        check_is_fitted(self, "coef_")
        if self._variances is None:
            raise InputError("Standard errors need balanced training rows, but X contained NaN.")
        if (rows := len(self._variances.panel)) <= self.n_factors_ + 1:
            raise InputError(
                f"Standard errors need at least {self.n_factors_ + 2} training rows, not {rows}: "
                "the fit is exact, and leaves no residual."
            )
        return self._variances
