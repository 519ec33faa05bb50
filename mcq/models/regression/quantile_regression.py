"""Linear quantile regression as a scikit-learn estimator."""

from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError
from mcq.models.base.checks import (
    as_matrix,
    as_vector,
    check_paired,
    check_quantile,
    column_names,
)
from mcq.models.base.estimator import LinearModel
from mcq.models.regression.pivotal_penalty import pivotal_penalties, simulated_scores
from mcq.models.regression.quantile_process import process_table, term_names
from mcq.models.regression.quantreg import check_weights, solve_quantiles
from mcq.models.regression.standard_errors import QuantileFit

# A penalised term this small beside the whole fit is the rounding error of a zero.
ROUNDING = 1e-14


class QuantileRegression(LinearModel):
    """Minimise the mean check loss plus ``alpha * sum(|coef|)``, exactly.

    The objective is that of scikit-learn's ``QuantileRegressor``; the intercept is not penalised.

    ``alpha="auto"`` uses the pivotal rule of Belloni and Chernozhukov (2011): 1.1 times the 90%
    quantile of the largest standardised score, simulated from ``random_state``, times each
    column's standard deviation. After ``fit``, ``alpha_`` holds each column's penalty.
    """

    _index: pd.Index | None = None

    def __init__(
        self,
        quantile: float = 0.5,
        alpha: float | str = 0.0,
        *,
        fit_intercept: bool = True,
        random_state: int = 0,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def fit(self, X: Matrix, y: Vector, sample_weight: Vector | None = None) -> Self:
        quantile, design, target = check_quantile(self.quantile), as_matrix(X), as_vector(y)
        weights = check_weights(sample_weight, design)
        check_paired(X=X, y=y, sample_weight=sample_weight)
        alphas = self._penalties(design, quantile, weights)
        self._remember_columns(X, design)
        n, p = design.shape
        names, first = column_names(X, p), int(bool(self.fit_intercept))
        if first:
            design, names = np.column_stack([np.ones(n), design]), ["the intercept", *names]
        if alphas.any():
            weights = np.ones(n) if weights is None else weights
            # The check losses of b and -b add up to |b|.
            penalty = alphas[:, None] * weights.sum() * np.eye(p, p + first, first)
            design, target = np.vstack([design, penalty, -penalty]), np.pad(target, (0, 2 * p))
            weights = np.r_[weights, np.ones(2 * p)]
        coef = solve_quantiles(design, target, np.array([quantile]), weights, names).ravel()
        if alphas.any():
            terms = np.abs(coef) * np.abs(design[:n]).max(axis=0)
            coef[first:][terms[first:] <= ROUNDING * terms.sum()] = 0.0
        self.intercept_, self.coef_ = float(coef[0]) if first else 0.0, coef[first:]
        self.alpha_ = alphas
        self._index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
        self._terms = ["intercept"] * first + term_names(X, p)
        kept = None if weights is None else weights.copy()
        self._fit = QuantileFit(
            design.copy(), target.copy(), np.array([quantile]), coef[:, None].copy(), kept
        )
        return self

    def summary(
        self,
        se: str | None = None,
        *,
        level: float = 0.95,
        horizon: int | None = None,
        clusters: ArrayLike | None = None,
        n_draws: int = 499,
        block_length: int | None = None,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """Estimates with standard errors, their ratio ``z``, p-values and limits.

        Three choices of ``se`` hold their level in short samples and in the tails, and use
        Student's distribution. ``"adjusted"``, the default, is for independent rows, and warns if
        the residuals are autocorrelated. ``"hac"`` allows serial correlation, as when the targets
        are ``horizon`` periods ahead. ``"cluster"`` allows any dependence among rows with one
        label in ``clusters``. Giving ``horizon`` or ``clusters`` selects its method.

        The textbook choices use the normal distribution. ``"iid"`` assumes one error density for
        all rows. ``"nid"`` (Hendricks and Koenker), ``"kernel"`` (Powell) and the ``"pairs"``
        bootstrap let it vary. The ``"block"`` bootstrap allows serial correlation;
        ``block_length`` defaults to the cube root of the number of rows.

        As in R's ``summary.rq``, a weight scales its row and is not a count of repeats. Rows of
        zero weight are left out.
        """
        check_is_fitted(self)
        if self.alpha_.any():
            raise InputError(
                "A penalised fit has no standard errors: the penalty biases the estimates and "
                "holds some at zero, so they are not normal around the truth. Use alpha=0."
            )
        if self._index is not None and isinstance(clusters, pd.Series):
            check_paired(X=self._index.to_series(), clusters=clusters)
        table = process_table(
            self._fit,
            self._terms,
            se,
            level,
            n_draws,
            block_length,
            random_state,
            horizon,
            clusters,
        )
        return table.droplevel("quantile").rename_axis(None)

    def _penalties(self, design: Floats, quantile: float, weights: Floats | None) -> Floats:
        if isinstance(self.alpha, Real) and 0 <= float(self.alpha) < np.inf:
            return np.full(design.shape[1], float(self.alpha))
        if not (isinstance(self.alpha, str) and self.alpha == "auto"):
            raise InputError(f"alpha must be zero or positive, or 'auto', not {self.alpha!r}.")
        if weights is None:
            weights = np.ones(len(design))
        design, weights = design[weights > 0], weights[weights > 0]
        scores = simulated_scores(len(design), quantile, self.random_state)
        penalties = pivotal_penalties(design.T, scores, weights, bool(self.fit_intercept))
        return penalties / weights.sum()
