"""Least-squares regressions of the target on each window's factors."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.models.base.windows import Windows


def least_squares_pass(windows: Windows, factors: Floats, y: Floats, used: Bools) -> Floats:
    """Regress ``y`` on an intercept and the ``used`` ones of ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k); a factor that is not used gets a zero.
    """
    inside = windows.training[:, None, :] & used[:, :, None]
    centred = factors * inside
    means = centred.sum(axis=2) / windows.n_train[:, None]
    centred -= means[:, :, None]
    centred *= inside
    products = centred @ centred.transpose(0, 2, 1)
    diagonal = np.arange(used.shape[1])
    products[:, diagonal, diagonal] += ~used
    level = y[windows.starts[0]]
    slopes = np.linalg.solve(products, (centred @ (y - level))[:, :, None])[:, :, 0]
    intercepts = level + windows.training @ (y - level) / windows.n_train
    return np.column_stack([intercepts - (means * slopes).sum(axis=1), slopes])
