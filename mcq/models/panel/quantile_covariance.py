"""Sample quantile covariances. Li, Li and Tsai (2015)."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError
from mcq.models.base.checks import as_matrix, as_vector, check_paired, check_quantile
from mcq.models.base.windows import Windows
from mcq.models.panel.passes import quantile_pass

Covariances: TypeAlias = float | Floats | pd.Series


def quantile_covariance(y: Vector, X: Matrix, quantile: float = 0.5) -> Covariances:
    """The covariance of ``1{y > its sample quantile}`` with each series of ``X``, divided by n.

    It is not symmetric in ``y`` and ``X``. One series gives a number, a DataFrame a Series by
    column, and a matrix an array. Chavez-Lopez and Lee (2025), equation 5.
    """
    return _covariance(y, X, None, quantile)


def quantile_partial_covariance(
    y: Vector, X: Matrix, controls: Matrix, quantile: float = 0.5
) -> Covariances:
    """``quantile_covariance`` net of an intercept and ``controls``.

    The indicator marks the positive residuals of a quantile regression of ``y`` on the controls,
    and each series becomes its least-squares residual. Chavez-Lopez and Lee (2025), equation 9.
    """
    as_matrix(controls, "controls")
    return _covariance(y, X, controls, quantile)


def _covariance(y: Vector, X: Matrix, controls: Matrix | None, quantile: float) -> Covariances:
    level, target, panel = check_quantile(quantile), as_vector(y), as_matrix(X)
    given = None if controls is None else as_matrix(controls, "controls")
    check_paired(y=y, X=X, controls=controls)
    n = target.size
    basis = np.empty((n, 0))
    if given is not None:
        basis = _centred_basis(given)
    windows = Windows.whole(panel, n, standardize=False)
    indicator = windows.demean(quantile_pass(windows, basis.T[None], target, level)[1])
    # Taking the controls out of either side of a covariance gives the same number.
    values = windows.covary(indicator - indicator @ basis @ basis.T)[0] / n
    if isinstance(X, pd.DataFrame):
        return pd.Series(values, index=X.columns)
    return float(values[0]) if np.ndim(X) == 1 else values


def _centred_basis(controls: Floats) -> Floats:
    """Orthonormal columns that span the demeaned controls."""
    spread = np.ptp(controls, axis=0)
    scaled = (controls - controls.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    if np.linalg.matrix_rank(scaled, tol=1e-10) < controls.shape[1]:
        raise InputError(
            "controls are linearly dependent or constant; an intercept is already included."
        )
    basis, triangle = np.linalg.qr(scaled)
    return basis * np.sign(np.diag(triangle))
