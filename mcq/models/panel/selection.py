"""Forecasts from the few series that least-angle regression or the LASSO selects."""

import warnings
from dataclasses import dataclass

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.errors import FewerFactorsWarning, InputError, SolverError
from mcq.kernels.factors.least_angle import least_angle_windows
from mcq.kernels.factors.moments import FLAT_SERIES, window_moments
from mcq.models.base.checks import check_choice, check_count
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.factors.components import chosen_components, loading_signs
from mcq.models.factors.criteria import (
    NULL_EIGENVALUE,
    ceiling,
    count_or_criterion,
    mean_counts,
    warn_at_ceiling,
)
from mcq.models.panel.forecaster import PanelForecaster, WindowFits, report_fewer_factors
from mcq.models.panel.least_squares import least_squares_pass
from mcq.models.panel.selected_series import (
    Selection,
    gather,
    regress_on_short_panel,
    scatter,
    short_panel,
    small_eigenvectors,
    training_means,
)


@dataclass(frozen=True)
class SelectedFits(WindowFits):
    chosen: Ints  # (windows, n_series): columns in order of entry, padded with -1


class SelectingForecaster(PanelForecaster):
    """Selects series on the training rows, scaled over those rows unless told not to."""

    n_series: int
    selection: str

    def _select(self, windows: Windows, y: Floats) -> Selection:
        wanted = min(check_count(self.n_series, "n_series"), windows.X.shape[1])
        check_choice(self.selection, "selection", ("lars", "lasso"))
        if wanted >= (rows := int(windows.n_train.min())):
            raise InputError(
                f"{wanted} series cannot be selected from {rows} training rows: "
                f"at most {rows - 1} are possible."
            )
        means, units, variations = shared("training scales", lambda: _scales(windows), windows)
        key = ("training covariances", y.tobytes())
        covariances = shared(key, lambda: _covariances(windows, y, means) * units, windows)
        chosen, shrunk, refitted, roots, ended = least_angle_windows(
            windows.X,
            windows.starts,
            windows.stops,
            means,
            units,
            variations,
            covariances,
            wanted,
            self.selection == "lasso",
        )
        if not ended.all():
            raise SolverError(f"The LASSO path cycled in {np.count_nonzero(~ended)} windows.")
        _report_fewer_series(chosen)
        scales = gather(units, chosen)
        roots /= np.where(chosen >= 0, scales, 1.0)[:, None]
        return Selection(chosen, shrunk * scales, refitted * scales, roots, means)

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        assert isinstance(fits, SelectedFits)
        columns = fits.chosen[0, fits.chosen[0] >= 0]
        self.support_ = np.isin(np.arange(self.n_features_in_), columns)
        self.selected_ = getattr(self, "feature_names_in_", np.arange(self.n_features_in_))[columns]


class LeastAngle(SelectingForecaster):
    """A regression of ``y`` on the first ``n_series`` series of the least-angle or LASSO path.

    De Mol, Giannone and Reichlin (2008). The slopes are those of the path just before one more
    series would enter, or with ``refit`` those of least squares on the selected series.
    ``selected_`` holds their labels (positions, for an array) in order of entry, and
    ``support_`` marks their columns. The one factor is the fitted combination of them. Of series
    that tie, as dummies can, the leftmost enters first.
    """

    def __init__(
        self,
        n_series: int = 10,
        *,
        selection: str = "lars",
        refit: bool = False,
        standardize: bool = True,
    ) -> None:
        self.n_series = n_series
        self.selection = selection
        self.refit = refit
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        check_choice(self.refit, "refit", (False, True))
        chosen, shrunk, refitted, _, means = self._select(windows, y)
        slopes = scatter((refitted if self.refit else shrunk)[:, None], chosen, windows)[:, 0]
        intercepts = training_means(windows, y)
        intercepts += ((windows.means - means) * slopes).sum(axis=1)
        weights = slopes / np.where(windows.varies, windows.units, 1.0)
        used = np.where(weights.any(axis=1), 1, 0)
        return SelectedFits(weights[:, None], np.column_stack([intercepts, used]), used, chosen)


class TargetedPCR(SelectingForecaster):
    """Principal-components regression on the ``n_series`` series that LARS or the LASSO selects.

    The targeted predictors of Bai and Ng (2008). The LASSO's penalty is the largest that keeps
    ``n_series`` series. A panel with no more series than that is used whole, as by ``PCR``.
    ``selected_`` and ``support_`` are those of ``LeastAngle``, and ``n_factors`` is as in ``PCR``.
    """

    def __init__(
        self,
        n_factors: int | str = 5,
        n_series: int = 30,
        *,
        selection: str = "lars",
        standardize: bool = True,
        max_factors: int = 8,
    ) -> None:
        self.max_factors = max_factors
        self.n_factors = n_factors
        self.n_series = n_series
        self.selection = selection
        self.standardize = standardize

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        rule = count_or_criterion(self.n_factors)
        least = 2 if isinstance(rule, str) else rule
        count = check_count(self.n_series, "n_series", least=least)
        check_choice(self.selection, "selection", ("lars", "lasso"))
        windows.check_factor_count(least)
        if count >= windows.X.shape[1]:
            chosen = np.where(windows.varies, np.arange(windows.X.shape[1]), -1)
            components, wanted = chosen_components(windows, rule, self.max_factors)
            weights, used = components.weights, components.used
            coef = least_squares_pass(windows, components.factors, y, used)
        else:
            selection = self._select(windows, y)
            chosen = selection.chosen
            rows = short_panel(windows, selection)
            vectors, used, wanted = self._components(windows, chosen, rows, rule)
            weights = scatter(vectors, chosen, windows)
            coef = regress_on_short_panel(windows, y, selection, rows, vectors, used)
        fits = SelectedFits(weights, coef, used.sum(axis=1), chosen)
        report_fewer_factors(fits, wanted, "the rank of the selected series is too low")
        return fits

    def _components(
        self, windows: Windows, chosen: Ints, rows: Floats, rule: int | str
    ) -> tuple[Floats, Bools, Ints]:
        """The weights (windows, k, chosen), which are used, and how many each window wants."""
        products = rows.transpose(0, 2, 1).copy() @ rows
        if isinstance(rule, str):
            most = ceiling(self.max_factors, int(windows.n_train.min()), chosen.shape[1])
            vectors, values = small_eigenvectors(products, most + 1)
            sizes = windows.ends - windows.starts, np.maximum((chosen >= 0).sum(axis=1), 1)
            wanted = mean_counts(rule, values, np.trace(products, axis1=1, axis2=2), *sizes)
            warn_at_ceiling(rule, wanted, most)
        else:
            vectors, values = small_eigenvectors(products, rule)
            wanted = np.full(len(windows), rule)
        used = values > NULL_EIGENVALUE * values[:, :1]
        used &= np.arange(values.shape[1]) < wanted[:, None]
        return vectors * (loading_signs(vectors) * used)[:, :, None], used, wanted


def _scales(windows: Windows) -> tuple[Floats, Floats, Floats]:
    """(windows, N): means, units and scaled sums of squares over the training rows."""
    means, deviations, varies = window_moments(
        windows.X, windows.level, windows.starts, windows.stops
    )
    varies &= windows.varies
    units = varies / (np.where(varies, deviations, np.inf) if windows.standardize else 1.0)
    return means, units, (deviations * units) ** 2 * (windows.n_train - 1)[:, None]


def _covariances(windows: Windows, y: Floats, means: Floats) -> Floats:
    target = windows.demean(y)
    target[np.abs(target).max(axis=1) <= FLAT_SERIES * np.abs(y[windows.starts])] = 0.0
    return target @ windows.X - target.sum(axis=1)[:, None] * means


def _report_fewer_series(chosen: Ints) -> None:
    counts, wanted = (chosen >= 0).sum(axis=1), chosen.shape[1]
    if short := np.count_nonzero(counts < wanted):
        where = f" in {short} windows" if counts.size > 1 else ""
        message = (
            f"As few as {counts.min()} of {wanted} series were selected{where}: "
            "the rest are flat or collinear, or the target is already fitted exactly."
        )
        warnings.warn(message, FewerFactorsWarning, stacklevel=6)
