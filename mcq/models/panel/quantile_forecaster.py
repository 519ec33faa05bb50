"""Standard errors for the forecasters whose last step is a quantile regression on factors."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.models.base.checks import check_choice
from mcq.models.base.coefficient_table import coefficient_table, normal_reach
from mcq.models.base.estimator import factor_names
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits
from mcq.models.regression.standard_errors import QuantileFit


class QuantileForecaster(PanelForecaster):
    """Adds ``summary`` to a forecaster whose final quantile regression has no penalty."""

    quantile: float

    def summary(
        self,
        se: str = "kernel",
        *,
        of: str = "factors",
        level: float = 0.95,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Any = 0,
    ) -> pd.DataFrame:
        """The final regression's slopes, with standard errors, z, p-values and normal limits.

        The factors are taken as given, in the bootstraps too. Where their weights were fitted to
        ``y``, z overstates the evidence: it is no test that the panel predicts ``y``.
        ``of="series"`` gives the implied slopes in the units of ``X``; with one factor they all
        have the same absolute z. The other options are those of ``QuantileRegression.summary``.
        """
        check_is_fitted(self)
        if self._controls is not None:
            raise InputError("summary does not allow for controls.")
        check_choice(of, "of", ("factors", "series"))
        reach, (target, quantile, constant) = normal_reach(level), self._final_pass
        design = np.column_stack([np.ones(target.size), np.asarray(self.factors_)])
        coef = np.r_[constant, self.factor_coef_][:, None]
        fit = QuantileFit(design, target, np.array([quantile]), coef)
        root = fit.covariance_roots(se, n_draws, block_length, random_state)[0, 1:]
        names: Any = factor_names(len(root))
        estimate = self.factor_coef_
        if of == "series":
            names, estimate = getattr(self, "feature_names_in_", None), self.coef_
            root = self.weights_ @ root
        return coefficient_table(estimate, np.linalg.norm(root, axis=1), reach, names)

    def _after_fit(
        self, windows: Windows, y: Floats, proxies: Floats | None, fits: WindowFits
    ) -> None:
        self._final_pass = y[: windows.stops[0]].copy(), float(self.quantile), fits.coef[0, 0]
