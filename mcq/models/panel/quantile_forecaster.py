"""Standard errors for the forecasters whose last step is a quantile regression on factors."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats, Seed
from mcq.errors import InputError
from mcq.models.base.checks import check_choice, check_level
from mcq.models.base.coefficient_table import coefficient_table, normal_reach
from mcq.models.base.estimator import factor_names
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits
from mcq.models.panel.significance import supervised_summary
from mcq.models.regression.quantile_process import error_method, process_table
from mcq.models.regression.standard_errors import METHODS, QuantileFit


class QuantileForecaster(PanelForecaster):
    """Adds ``summary`` to a forecaster whose final quantile regression has no penalty."""

    quantile: float
    _supervised = True

    def summary(
        self,
        se: str | None = None,
        *,
        of: str = "factors",
        level: float = 0.95,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Seed = 0,
        n_shifts: int = 199,
        horizon: int | None = None,
    ) -> pd.DataFrame:
        """The final regression's slopes on the factors, or with ``of="series"`` in the units of X.

        Where the factors' weights were fitted to ``y``, textbook standard errors would find a
        factor in pure noise. So by default they are blank, and each factor's ``pvalue`` ranks what
        it adds to the earlier ones among ``n_shifts`` refits, as ``predictability_test`` does.

        Naming ``se`` takes the factors as given, in the bootstraps too, which is right for
        ``PCQR`` alone. Its default, ``horizon`` and the other options are those of
        ``QuantileRegression.summary``.
        """
        check_is_fitted(self)
        check_choice(of, "of", ("factors", "series"))
        check_level(level)
        if se is None and self._supervised:
            if block_length is not None:
                raise InputError("block_length applies to se='block'.")
            return supervised_summary(self, of, n_shifts)
        fit, k, method = self._final_fit(), self.factor_coef_.size, error_method(se, horizon, None)
        names: Any = factor_names(k)
        estimate, weights = self.factor_coef_, np.eye(k)
        if of == "series":
            names, estimate = getattr(self, "feature_names_in_", None), self.coef_
            weights = self.weights_
        if method in METHODS:
            root = fit.covariance_roots(method, n_draws, block_length, random_state)[0, 1 : 1 + k]
            errors = np.linalg.norm(weights @ root, axis=1)
            return coefficient_table(estimate, errors, normal_reach(level), names)
        table = coefficient_table(estimate, np.zeros(estimate.size), 0.0, names)
        terms, options = range(len(fit.coef)), (n_draws, block_length, random_state, horizon)
        for j in np.flatnonzero(weights.any(axis=1)):
            own = process_table(_isolating(fit, weights[j]), terms, se, level, *options)
            table.iloc[j] = own.to_numpy()[1]
        return table

    def _final_fit(self) -> QuantileFit:
        """The last pass: on a constant, the factors and any controls."""
        target, quantile, constant = self._final_pass
        design = np.column_stack([np.ones(target.size), np.asarray(self.factors_)])
        coef = np.r_[constant, self.factor_coef_]
        if self._controls is not None and self._data is not None:
            controls = self._data.regressors()[:, self.n_features_in_ :] - self._controls.mean
            used = self._controls.on_target != 0
            design = np.column_stack([design, controls[:, used]])
            coef = np.r_[coef, self._controls.on_target[used]]
        return QuantileFit(design, target, np.array([quantile]), coef[:, None])

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        self._final_pass = y[: windows.stops[0]].copy(), float(self.quantile), fits.coef[0, 0]


def _isolating(fit: QuantileFit, weights: Floats) -> QuantileFit:
    """The same fit, rewritten so that its first slope is ``weights @`` the factors' slopes."""
    change, largest = np.eye(len(fit.coef)), 1 + np.abs(weights).argmax()
    change[largest] = change[1]
    change[1, 1 : 1 + weights.size] = weights
    return QuantileFit(
        fit.design @ np.linalg.inv(change), fit.target, fit.quantiles, change @ fit.coef
    )
