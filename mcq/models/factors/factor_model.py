"""What the estimators that extract factors from a panel alone have in common."""

import warnings
from typing import Any, Self, overload

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from mcq.arrays import Floats, Matrix
from mcq.errors import DroppedSeriesWarning, InputError
from mcq.models.base.checks import as_matrix, check_flag, column_names, listed
from mcq.models.base.estimator import (
    ColumnAware,
    Labelled,
    Unlabelled,
    factor_names,
    labelled_factors,
    labelled_like,
    naming_shape,
)


class FactorModel(TransformerMixin, ColumnAware, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """``(X - mean_) / scale_`` is ``factors_ @ loadings_.T`` plus noise.

    Flat and empty series are left out, with a warning and zero loadings.
    """

    standardize: bool
    _takes_missing = False

    def fit(self, X: Matrix, y: object = None) -> Self:
        """Fit on a panel with a row per period and a column per series. ``y`` is ignored."""
        with naming_shape(as_matrix(X, allow_missing=self._takes_missing)):
            factors, loadings = self._extract(self._prepare(X), X)
        self.n_factors_ = factors.shape[1]
        self._loadings = loadings
        self.factors_, self.loadings_ = labelled_factors(X, factors), self._by_series(loadings)
        return self

    def fit_transform(self, X: Matrix, y: object = None) -> pd.DataFrame | Floats:
        return self.fit(X).factors_

    @overload
    def transform(self, X: Labelled) -> pd.DataFrame: ...
    @overload
    def transform(self, X: Unlabelled) -> Floats: ...
    def transform(self, X: Matrix) -> pd.DataFrame | Floats:
        """The factors of these rows, each from its own cross-section and the fitted loadings."""
        rows = self._rows(X, allow_missing=self._takes_missing)
        return labelled_factors(X, self._factors_of(self._scaled(rows), X))

    def inverse_transform(self, factors: Matrix) -> pd.DataFrame | Floats:
        """The common component of these factors, in the units of ``X``."""
        check_is_fitted(self, "loadings_")
        matrix = as_matrix(factors, "factors")
        if matrix.shape[1] != self.n_factors_:
            raise InputError(
                f"factors must have a column for each of the {self.n_factors_} factors, "
                f"but its shape is {matrix.shape}."
            )
        common = matrix @ np.asarray(self.loadings_).T
        names = getattr(self, "feature_names_in_", None)
        return labelled_like(factors, common * self.scale_ + self.mean_, names)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_missing
        return tags

    def _extract(self, Z: Floats, X: Any) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def _factors_of(self, Z: Floats, X: Any) -> Floats:
        raise NotImplementedError

    def _prepare(self, X: Any) -> Floats:
        matrix = as_matrix(X, allow_missing=self._takes_missing)
        self._remember_columns(X, matrix)
        self._kept = np.fmax.reduce(matrix) > np.fmin.reduce(matrix)
        if not self._kept.any():
            raise InputError("No series in X varies.")
        names = np.array(column_names(X, matrix.shape[1]))
        self._kept_names = names[self._kept].tolist()
        if not self._kept.all():
            message = f"Flat or empty series, left out: {listed(names[~self._kept].tolist())}."
            warnings.warn(message, DroppedSeriesWarning, stacklevel=3)
        self.mean_ = np.where(self._kept, 0.0, np.fmax.reduce(matrix))
        self.scale_ = np.ones(matrix.shape[1])
        if check_flag(self.standardize, "standardize"):
            self.mean_[self._kept] = np.nanmean(matrix[:, self._kept], axis=0)
            self.scale_[self._kept] = np.nanstd(matrix[:, self._kept], axis=0, ddof=1)
        return self._scaled(matrix)

    def _scaled(self, rows: Floats) -> Floats:
        scaled = (rows - self.mean_) / self.scale_
        return scaled if self._kept.all() else np.ascontiguousarray(scaled[:, self._kept])

    def _by_series(self, values: Floats) -> Any:
        full = np.zeros((self._kept.size, values.shape[1]))
        full[self._kept] = values
        if not hasattr(self, "feature_names_in_"):
            return full
        return pd.DataFrame(full, self.feature_names_in_, factor_names(values.shape[1]))


def check_room(n_factors: int, Z: Floats) -> None:
    if n_factors > min(Z.shape):
        raise InputError(
            f"{n_factors} factors cannot come from {Z.shape[0]} rows and {Z.shape[1]} varying "
            f"series: at most {min(Z.shape)} are possible."
        )
