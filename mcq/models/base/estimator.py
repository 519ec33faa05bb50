"""The scikit-learn conventions that the estimators share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias, overload

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError

from mcq.arrays import Floats, Ints, Matrix, Vector
from mcq.errors import InputError
from mcq.models.base.checks import (
    as_floats,
    as_matrix,
    as_vector,
    check_paired,
    check_quantile,
    listed,
)

Labelled: TypeAlias = pd.DataFrame | pd.Series
Unlabelled: TypeAlias = Floats | Sequence[float] | Sequence[Sequence[float]] | Sequence[Floats]


class Forecaster(Protocol):
    """Anything with scikit-learn's ``fit`` and ``predict``."""

    def fit(self, X: Any, y: Any, /) -> object: ...
    def predict(self, X: Any, /) -> Any: ...


class ColumnAware(BaseEstimator):
    """Remembers the columns that it was fitted on, and matches later rows to them by name."""

    def _remember_columns(self, X: Any, matrix: Floats) -> None:
        self.n_features_in_ = matrix.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if isinstance(X, pd.DataFrame):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)

    def _rows(self, X: Any, name: str = "X", allow_missing: bool = False) -> Floats:
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")
        labels = list(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        owner = type(self).__name__
        return matching_rows(X, name, self.n_features_in_, labels, owner, allow_missing)


class Regressor(RegressorMixin, ColumnAware):
    """A regressor whose ``score`` refuses labels in another order, as its ``fit`` does."""

    def score(self, X: Matrix, y: Vector, sample_weight: Vector | None = None) -> float:
        """scikit-learn's R-squared of the predictions."""
        as_vector(y)
        if np.ndim(X) == 2 or self.n_features_in_ == 1:
            check_paired(X=X, y=y, sample_weight=sample_weight)
        return float(super().score(X, y, sample_weight))


class LinearModel(Regressor):
    """An estimator whose prediction is ``intercept_ + X @ coef_``."""

    coef_: Floats
    intercept_: float

    @overload
    def predict(self, X: Labelled) -> pd.Series: ...
    @overload
    def predict(self, X: Unlabelled) -> Floats: ...
    def predict(self, X: Matrix) -> pd.Series | Floats:
        """Predictions for these rows: a Series for pandas input, otherwise an array."""
        return labelled_like(X, self._rows(X) @ self.coef_ + self.intercept_)


@contextmanager
def naming_shape(X: Floats) -> Iterator[None]:
    """Add a single row or column, the likely cause, to a refusal, in scikit-learn's words."""
    try:
        yield
    except InputError as error:
        if 1 in X.shape:
            error.args = (f"{error} (X has n_samples={len(X)}, n_features={X.shape[1]}.)",)
        raise


def matching_rows(
    X: Any, name: str, width: int, labels: list[Any] | None, owner: str, allow_missing: bool = False
) -> Floats:
    """``X`` with the columns of a fit, by name where both have names. A flat ``X`` is one row."""
    if not isinstance(X, pd.DataFrame | pd.Series):
        X = as_floats(X, name, allow_missing=True)
    if X.ndim == 1 and width > 1:
        X = X.to_frame().T if isinstance(X, pd.Series) else X[None]
    if isinstance(X, pd.DataFrame) and labels is not None:
        if missing := [label for label in labels if label not in X.columns]:
            raise InputError(f"{name} lacks columns that the fit had: {listed(missing)}.")
        X = X if list(X.columns) == labels else X[labels]
    matrix = as_matrix(X, name, allow_missing)
    if matrix.shape[1] != width:
        raise InputError(
            f"{name} has {matrix.shape[1]} features, but {owner} is expecting "
            f"{width} features as input."
        )
    return matrix


def check_estimator(estimator: object) -> None:
    if isinstance(estimator, type) or not all(
        hasattr(estimator, name) for name in ("fit", "predict")
    ):
        raise InputError(f"Pass an estimator object with fit and predict, not {estimator!r}.")


def quantile_of(estimator: Any) -> float | None:
    """The quantile that an estimator forecasts, looking inside pipelines, searches and wrappers."""
    if hasattr(estimator, "steps"):
        return quantile_of(estimator.steps[-1][1])
    level = getattr(estimator, "quantile", None)
    if level is None and getattr(estimator, "loss", None) == "quantile":
        level = estimator.alpha
    if level is not None:
        return check_quantile(level)
    inner = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    return None if inner is None else quantile_of(inner)


def rows_of(values: Any, rows: slice | Ints) -> Any:
    return values.iloc[rows] if hasattr(values, "iloc") else np.asarray(values)[rows]


def factor_names(count: int) -> list[str]:
    return [f"factor{j + 1}" for j in range(count)]


def labelled_like(X: Any, values: Floats, columns: Sequence[Any] | None = None) -> Any:
    """``values`` under the row labels of ``X``, if it has any."""
    if not isinstance(X, pd.DataFrame | pd.Series):
        return values
    index = X.index if len(X) == len(values) else [X.name]
    if values.ndim == 1:
        return pd.Series(values, index=index)
    return pd.DataFrame(values, index=index, columns=columns)


def labelled_factors(X: Any, factors: Floats) -> Any:
    return labelled_like(X, factors, factor_names(factors.shape[1]))
