"""Forecasters that select series or principal components by L1-penalised quantile regression."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.solver.penalised import fit_penalised_windows
from mcq.models.base.checks import check_choice, check_count, check_flag, check_quantile, writable
from mcq.models.base.windows import Windows
from mcq.models.factors.components import principal_components
from mcq.models.panel.controls import beside_controls, control_counts
from mcq.models.panel.forecaster import PanelForecaster, WindowFits
from mcq.models.panel.penalty_choice import by_bic, by_cross_validation, refitted
from mcq.models.regression.pivotal_penalty import pivotal_penalties, simulated_scores
from mcq.models.regression.quantreg import raise_unless_optimal

SEARCHES = {"bic": by_bic, "cv": by_cross_validation}


class _Lasso(PanelForecaster):
    quantile: float
    random_state: int
    penalty, refit = "pivotal", False  # for pickles older than these arguments

    def _lasso_pass(self, windows: Windows, factors: Floats, y: Floats) -> Floats:
        """Coefficients (windows, 1 + k) on ``factors`` (windows or 1, k, rows), then controls'."""
        quantile, refit = check_quantile(self.quantile), check_flag(self.refit, "refit")
        check_choice(self.penalty, "penalty", ("pivotal", *SEARCHES))
        factors, starts, stops = writable(factors), windows.starts, windows.stops
        spans = list(map(slice, starts, stops))
        scores = simulated_scores(int(windows.n_train.max()), quantile, self.random_state)
        pivotal = [
            pivotal_penalties(factors[w % len(factors), :, span], scores)
            for w, span in enumerate(spans)
        ]
        factors = beside_controls(windows, factors)[0]
        samples = [(factors[w % len(factors), :, span], y[span]) for w, span in enumerate(spans)]
        if search := SEARCHES.get(self.penalty):
            coef = np.array([search(*each, pivotal[w], quantile) for w, each in enumerate(samples)])
        else:
            coef, _, status = fit_penalised_windows(
                factors, writable(y[None]), np.array(pivotal), starts, stops, quantile
            )
            raise_unless_optimal(status)
        if refit:
            coef = np.array([refitted(coef[w], *each, quantile) for w, each in enumerate(samples)])
        return coef


class PCQRLasso(_Lasso):
    """An L1-penalised quantile regression of ``y`` on the leading principal components of ``X``.

    The candidates are the first ``max_factors`` components, or as many as the window can carry.
    Chavez-Lopez and Lee (2025), Section 6.1, who give no ``penalty``. The choices are:

    - ``"pivotal"``: Belloni and Chernozhukov's (2011), as in ``QuantileRegression(alpha="auto")``.
      It is 1.1 times the 90% quantile of the largest score in 1000 draws from ``random_state``,
      assumes independent quantile violations, and in a short window or far tail may select nothing;
    - ``"bic"``: the multiple of that, from 2 down to 1/64, with the least Schwarz criterion;
    - ``"cv"``: the multiple with the least loss on five held-out blocks of the training rows.

    The selected slopes stay shrunk, unless ``refit`` estimates them again with no penalty.

    The fitted attributes are those of ``Qcov3PRF``, for the selected components; ``selected_``
    gives their positions, from 0. With none selected, the forecast is the sample quantile.
    """

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        max_factors: int = 40,
        standardize: bool = True,
        penalty: str = "pivotal",
        refit: bool = False,
        random_state: int = 0,
    ) -> None:
        self.quantile = quantile
        self.max_factors = max_factors
        self.standardize = standardize
        self.penalty = penalty
        self.refit = refit
        self.random_state = random_state

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        weights, factors = _candidates(windows, check_count(self.max_factors, "max_factors"))
        coef = self._lasso_pass(windows, factors, y)
        selected = coef[:, 1 : 1 + weights.shape[1]] != 0
        return WindowFits(weights * selected[:, :, None], coef, selected.sum(axis=1))

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        self.selected_ = np.flatnonzero(fits.weights[0].any(axis=1))


class QRLasso(_Lasso):
    """``QuantileRegression(alpha="auto")`` as a panel forecaster, which backtests far faster.

    The penalty ignores the units of the series. The one factor is the fitted combination of them.
    ``penalty`` and ``refit`` are as in ``PCQRLasso``.
    """

    standardize = True

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        penalty: str = "pivotal",
        refit: bool = False,
        random_state: int = 0,
    ) -> None:
        self.quantile = quantile
        self.penalty = penalty
        self.refit = refit
        self.random_state = random_state

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        coef = self._lasso_pass(windows, windows.X.T[None], y)
        slopes, on_controls = np.hsplit(coef[:, 1:], [windows.X.shape[1]])
        intercepts = coef[:, 0] + np.einsum("wn,wn->w", slopes, windows.means)
        slopes = slopes * windows.varies
        weights = slopes / np.where(windows.varies, windows.units, 1.0)
        used = np.minimum(np.count_nonzero(slopes, axis=1), 1)
        return WindowFits(weights[:, None], np.column_stack([intercepts, used, on_controls]), used)


def _candidates(windows: Windows, most: int) -> tuple[Floats, Floats]:
    """Weights and factors of each window's components; zero beyond the number it can carry."""
    windows.check_factor_count(1)
    counts = np.minimum(
        np.minimum(windows.n_train - 1 - control_counts(windows), windows.n_varying), most
    )
    if counts.min() == counts.max():
        components = principal_components(windows, int(counts[0]))
        return components.weights, components.factors
    X = windows.X + windows.level
    weights = np.zeros((len(windows), counts.max(), X.shape[1]))
    for count in np.unique(counts).tolist():
        these = counts == count
        starts, stops, ends = windows.starts[these], windows.stops[these], windows.ends[these]
        alike = Windows(X, starts, stops, ends, windows.standardize)
        weights[these, :count] = principal_components(alike, count).weights
    return weights, windows.project(weights)
