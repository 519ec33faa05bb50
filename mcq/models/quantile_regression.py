"""Linear quantile regression as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np

from mcq.errors import InputError
from mcq.models.checks import as_matrix, as_vector, check_quantile, check_same_rows, column_names
from mcq.models.linear import LinearModel
from mcq.models.quantreg import check_weights, solve_quantiles


class QuantileRegression(LinearModel):
    """Minimise the mean check loss plus ``alpha * sum(|coef|)``, exactly.

    The objective is that of scikit-learn's ``QuantileRegressor``; the intercept is not penalised.
    """

    def __init__(
        self, quantile: float = 0.5, alpha: float = 0.0, fit_intercept: bool = True
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        quantile, design, target = check_quantile(self.quantile), as_matrix(X), as_vector(y)
        check_same_rows(X=design, y=target)
        weights = check_weights(sample_weight, design)
        if not self.alpha >= 0:
            raise InputError(f"alpha must be zero or positive, not {self.alpha!r}.")
        self._remember_columns(X, design)
        n, p = design.shape
        names, first = column_names(X, p), int(bool(self.fit_intercept))
        if first:
            design, names = np.column_stack([np.ones(n), design]), ["the intercept", *names]
        if self.alpha:
            weights = np.ones(n) if weights is None else weights
            # The check losses of b and -b add up to |b|.
            penalty = self.alpha * weights.sum() * np.eye(p, p + first, first)
            design, target = np.vstack([design, penalty, -penalty]), np.pad(target, (0, 2 * p))
            weights = np.r_[weights, np.ones(2 * p)]
        coef = solve_quantiles(design, target, np.array([quantile]), weights, names).ravel()
        self.intercept_, self.coef_ = float(coef[0]) if first else 0.0, coef[first:]
        return self
