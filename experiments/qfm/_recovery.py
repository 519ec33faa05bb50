"""How the simulations of Chen, Dolado and Gonzalo (2021) fit and score a factor model."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

# The paper's one random start. It gives no tolerance; qfm.starts shows what each choice does.
ONE_START: dict[str, Any] = {"n_init": 1, "tol": 1e-3}
NOTE = (
    "IQR has one random start and no intercept, the panel is not standardised, "
    "and the counts search up to 8 factors."
)


def count_quietly(X: NDArray, criterion: str, **options: Any) -> int:
    """The table counts overestimates, so a criterion at its ceiling needs no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcq.CeilingWarning)
        return mcq.count_factors(X, criterion, standardize=False, **options)


def spanned(model: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    """The adjusted R² of each true factor on a constant and the estimated factors."""
    found, truth = model.fit(sample.X).factors_, sample.factors - sample.factors.mean(axis=0)
    found = found - found.mean(axis=0)
    left = truth - found @ np.linalg.lstsq(found, truth)[0]
    T, k = found.shape
    shares = (left**2).sum(axis=0) / (truth**2).sum(axis=0) * (T - 1) / (T - k - 1)
    return {f"r2_f{j + 1}": 1 - share for j, share in enumerate(shares)}
