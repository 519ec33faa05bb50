"""Mean factors by principal components."""

import warnings
from typing import Any, overload

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix
from mcq.errors import FewerFactorsWarning, InputError
from mcq.models.base.estimator import Labelled, Unlabelled, labelled_like
from mcq.models.base.sharing import shared
from mcq.models.factors.components import leading_eigenvectors, loading_signs
from mcq.models.factors.criteria import (
    NULL_EIGENVALUE,
    ceiling,
    count_or_criterion,
    mean_counts,
    warn_at_ceiling,
)
from mcq.models.factors.factor_model import FactorModel, check_room


class PrincipalFactors(FactorModel):
    """Principal components, normalised and signed as ``QuantileFactorModel``'s factors are.

    ``n_factors`` is a number, one of Bai and Ng's (2002) criteria ``"PCp1"`` to ``"PCp3"`` and
    ``"ICp1"`` to ``"ICp3"``, or Ahn and Horenstein's (2013) ``"ER"``; these search from 1 to
    ``max_factors``. Without ``standardize`` the panel is used as it is, not even centred.

    After ``fit``: ``factors_`` (T, k), ``loadings_`` (N, k), ``n_factors_``, ``variance_share_``.
    """

    def __init__(
        self, n_factors: int | str = "ICp2", *, max_factors: int = 8, standardize: bool = True
    ) -> None:
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.standardize = standardize

    def _extract(self, Z: Floats, X: Any) -> tuple[Floats, Floats]:
        factors, loadings = mean_factors(Z, count_or_criterion(self.n_factors), self.max_factors)
        self.variance_share_ = (loadings**2).sum(axis=0) * len(Z) / np.vdot(Z, Z)
        return factors, loadings

    def _factors_of(self, Z: Floats, X: Any) -> Floats:
        return least_squares_factors(Z, self._loadings)


def mean_factors(Z: Floats, wanted: int | str, max_factors: int) -> tuple[Floats, Floats]:
    """Factors (T, k) with F'F / T = I, and their loadings (N, k)."""
    size = ceiling(max_factors, *Z.shape) + 1 if isinstance(wanted, str) else wanted
    check_room(size, Z)
    vectors, values = shared(
        ("eigenvectors", size, Z.shape, Z.tobytes()), lambda: leading_eigenvectors(Z, size)
    )
    k = size
    if isinstance(wanted, str):
        k = int(mean_counts(wanted, values[None], np.vdot(Z, Z), *Z.shape)[0])
        warn_at_ceiling(wanted, k, size - 1)
    if (rank := int(np.count_nonzero(values > NULL_EIGENVALUE * values[0]))) < k:
        message = f"{rank} of {k} factors were used: the panel's rank is too low."
        warnings.warn(message, FewerFactorsWarning, stacklevel=4)
        k = rank
    loadings = vectors[:k].T * (loading_signs(vectors[:k]) * np.sqrt(values[:k] / len(Z)))
    return least_squares_factors(Z, loadings), loadings


def least_squares_factors(Z: Floats, orthogonal_loadings: Floats) -> Floats:
    return Z @ orthogonal_loadings / (orthogonal_loadings**2).sum(axis=0)


@overload
def volatility_factor(
    X: Labelled, n_factors: int | str = 8, *, max_factors: int = 8, standardize: bool = True
) -> pd.Series: ...
@overload
def volatility_factor(
    X: Unlabelled, n_factors: int | str = 8, *, max_factors: int = 8, standardize: bool = True
) -> Floats: ...
def volatility_factor(
    X: Matrix, n_factors: int | str = 8, *, max_factors: int = 8, standardize: bool = True
) -> pd.Series | Floats:
    """PCA-SQ: the cross-sectional mean of the squares of what the mean factors leave.

    The arguments are those of ``PrincipalFactors``. Chen, Dolado and Gonzalo (2021), Section 6.
    """
    model = PrincipalFactors(n_factors, max_factors=max_factors, standardize=standardize)
    Z = model._prepare(X)
    factors, loadings = model._extract(Z, X)
    squares = ((Z - factors @ loadings.T) ** 2).mean(axis=1)
    if squares.mean() <= NULL_EIGENVALUE**2 * np.vdot(Z, Z):
        raise InputError(
            f"{factors.shape[1]} factors fit the panel exactly and leave no volatility; "
            "lower n_factors."
        )
    return labelled_like(X, squares)
