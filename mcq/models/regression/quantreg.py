"""Exact linear quantile regression on plain arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError, SolverError
from mcq.kernels.linalg.conditioning import transpose
from mcq.kernels.solver.banding import MANY_ROWS, fit_in_bands
from mcq.kernels.solver.long_design import LONG, fit_long
from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL
from mcq.kernels.solver.single_design import WELL_CONDITIONED, fit_quantiles, fit_unchecked
from mcq.kernels.solver.vertex import FREE
from mcq.models.base.checks import (
    as_floats,
    as_matrix,
    as_vector,
    check_paired,
    check_quantiles,
    check_same_rows,
    column_names,
    listed,
    writable,
)

_FLOAT = np.dtype(float)
DEPENDENT_COLUMNS = 1e-13


def quantreg(
    X: Matrix, y: Matrix, quantile: float | Vector, weights: Vector | None = None
) -> Floats:
    """The b that minimises ``sum(weights * u * (quantile - (u < 0)))``, with ``u = y - X @ b``.

    ``X`` (n, p) is used as given: add a column of ones for an intercept. The result has shape
    (p,); many quantiles, then many columns of ``y``, add trailing axes. Where several fits are
    equally good, the result is the limit from just below the quantile, and then the one with the
    least first coefficient, the least second, and so on. Koenker and Bassett (1978).
    """
    # For a small fit, the checks below would cost several times as much as the solver.
    if weights is None and (plain := _fit_plain(X, y, quantile)) is not None:
        return plain
    levels, design, targets = check_quantiles(quantile), as_matrix(X), as_floats(y, "y")
    if targets.ndim not in (1, 2) or targets.size == 0:
        raise InputError(f"y must have one or two axes and some rows, not shape {targets.shape}.")
    check_same_rows(X=design, y=targets)
    row_weights = check_weights(weights, design)
    check_paired(X=X, y=y, weights=weights)
    coef = solve_quantiles(design, targets, levels.ravel(), row_weights, X)
    return coef.reshape(design.shape[1:] + levels.shape + targets.shape[1:])


def _fit_plain(X: Any, y: Any, quantile: Any) -> Floats | None:
    arrays = type(X) is type(y) is np.ndarray and X.dtype is y.dtype is _FLOAT
    shaped = (
        arrays and X.ndim == 2 and y.ndim == 1 and MANY_ROWS > len(y) == len(X) >= X.shape[1] > 0
    )
    packed = shaped and X.flags.carray and y.flags.carray
    if not (packed and isinstance(quantile, float) and 0.0 < quantile < 1.0):
        return None
    coef = np.empty(X.shape[1])
    return coef if fit_unchecked(X, y, quantile, coef) == OPTIMAL else None


def check_weights(weights: Any, design: Floats) -> Floats | None:
    if weights is None:
        return None
    weights = as_vector(weights, "weights")
    check_same_rows(X=design, weights=weights)
    if weights.min() < 0:
        raise InputError(f"weights cannot be negative, but row {weights.argmin()} is.")
    if not weights.any():
        raise InputError("weights are all zero; some must be positive.")
    return weights


def solve_quantiles(
    design: Floats, targets: Floats, levels: Floats, weights: Floats | None, labels: Any = None
) -> Floats:
    """Coefficients (p, quantiles, targets) for checked inputs.

    ``labels`` names the columns in errors: a list of names, or the user's own table.
    """
    targets = targets.reshape(len(targets), -1)
    if weights is not None and not weights.all():
        design, targets, weights = design[weights > 0], targets[weights > 0], weights[weights > 0]
    n, p = design.shape
    if n < p:
        counted = "rows" if weights is None else "rows of positive weight"
        raise InputError(f"{p} coefficients need at least {p} {counted}, but there are only {n}.")
    if n >= LONG and weights is None and levels.size == targets.shape[1] == 1:
        only = fit_long(writable(design), writable(targets[:, 0]), float(levels[0]))
        if only is not None:
            return only[:, None, None]
    weights = np.ones(n) if weights is None else weights / weights.max()
    columns, triangle = np.empty((p, n)), None
    if not transpose(writable(design), columns) > WELL_CONDITIONED:
        columns, triangle = orthogonalise(design, labels)
    order = levels.argsort()
    coef = np.empty((p, levels.size, targets.shape[1]))
    for j in range(targets.shape[1]):
        data = columns, writable(targets[:, j]), weights, levels[order]
        found, status = (
            fit_in_bands(*data) if n >= MANY_ROWS else fit_quantiles(*data, np.full(p, FREE))
        )
        raise_unless_optimal(status)
        coef[:, order, j] = found.T if triangle is None else np.linalg.solve(triangle, found.T)
    return coef


def raise_unless_optimal(status: int) -> None:
    if status == DEPENDENT:
        raise SolverError("A quantile regression's regressors are linearly dependent.")
    if status != OPTIMAL:
        raise SolverError("The simplex stalled: the data are too close to singular to resolve.")


def orthogonalise(design: Floats, labels: Any, where: str = "X") -> tuple[Floats, Floats]:
    """Orthonormal columns (p, n) that span the design, and the triangle that restores it."""
    size = np.abs(design).max(axis=0)
    size[size == 0] = 1.0
    orthonormal, triangle = np.linalg.qr(design / size)
    _, singular, rotation = np.linalg.svd(triangle)
    null = rotation[singular <= DEPENDENT_COLUMNS * singular[0]]
    if null.size:
        names: Sequence[str] = column_names(labels, design.shape[1])
        if isinstance(labels, list) and all(isinstance(label, str) for label in labels):
            names = labels
        involved = [names[j] for j in np.flatnonzero(np.abs(null).max(axis=0) > 1e-7).tolist()]
        cause = "is all zero" if len(involved) == 1 else "are linearly dependent"
        raise InputError(
            f"In {where}, {listed(involved, 20)} {cause}; drop {len(null)} of the columns."
        )
    # A positive diagonal keeps the rule for equal fits the same on any platform.
    signs = np.sign(np.diag(triangle))
    return (orthonormal * signs).T.copy(), triangle * signs[:, None] * size
