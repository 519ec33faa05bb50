"""One window's L1-penalised quantile regression, with the penalty chosen from its own rows."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.solver.penalised import fit_penalised_windows
from mcq.models.base.checks import writable
from mcq.models.regression.quantreg import quantreg, raise_unless_optimal

# The candidates, as multiples of the pivotal penalty. Ties go to the first, the sparsest.
MULTIPLES = 2.0 ** np.arange(1, -6.5, -0.5)
FOLDS = 5


def by_bic(columns: Floats, y: Floats, pivotal: Floats, quantile: float) -> Floats:
    """The intercept and slopes on ``columns`` (k, n) with the least Schwarz criterion.

    That is ``log(loss) + df log(n) / 2n`` (Koenker, Ng and Portnoy, 1994). It falls without bound
    as a fit nears interpolation, so fits with slopes for over half the rows are passed over.
    """
    path, n = _path(columns, y, pivotal, quantile), y.size
    slopes = np.count_nonzero(path[:, 1:], axis=1)
    # The criterion's exponential, which an exact fit leaves finite.
    criterion = _losses(path, columns, y, quantile) * n ** (slopes / (2 * n))
    return path[np.argmin(np.where(slopes <= n / 2, criterion, np.inf))]


def by_cross_validation(columns: Floats, y: Floats, pivotal: Floats, quantile: float) -> Floats:
    """The fit whose penalty has the least check loss on held-out blocks of consecutive rows."""
    losses = np.zeros(MULTIPLES.size)
    for held in np.array_split(np.arange(y.size), min(FOLDS, y.size)):
        kept = np.delete(np.arange(y.size), held)
        path = _path(columns[:, kept], y[kept], pivotal * np.sqrt(kept.size / y.size), quantile)
        losses += _losses(path, columns[:, held], y[held], quantile)
    return _path(columns, y, pivotal, quantile)[np.argmin(losses)]


def refitted(coef: Floats, columns: Floats, y: Floats, quantile: float) -> Floats:
    """The unpenalised fit on the columns that ``coef`` selects."""
    selected, free = np.flatnonzero(coef[1:]), np.zeros_like(coef)
    free[np.r_[0, 1 + selected]] = quantreg(
        np.c_[np.ones(y.size), columns[selected].T], y, quantile
    )
    return free


def _path(columns: Floats, y: Floats, pivotal: Floats, quantile: float) -> Floats:
    """(candidates, 1 + k). The kernel's windows are here the same rows under falling penalties."""
    starts, penalties = np.zeros(MULTIPLES.size, np.int64), np.outer(MULTIPLES, pivotal)
    path, _, status = fit_penalised_windows(
        writable(columns[None]), writable(y[None]), penalties, starts, starts + y.size, quantile
    )
    raise_unless_optimal(status)
    return path


def _losses(path: Floats, columns: Floats, y: Floats, quantile: float) -> Floats:
    residuals = y - path[:, :1] - path[:, 1:] @ columns
    return (residuals * (quantile - (residuals < 0))).sum(axis=1)
