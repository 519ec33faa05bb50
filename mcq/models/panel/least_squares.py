"""Least-squares regressions of the target on each window's factors."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.factors.window_products import centred_products
from mcq.models.base.checks import writable
from mcq.models.base.windows import Windows


def least_squares_pass(windows: Windows, factors: Floats, y: Floats, used: Bools) -> Floats:
    """Regress ``y`` on an intercept and the ``used`` ones of ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k); a factor that is not used gets a zero.
    """
    level = y[windows.starts[0]]
    means, products = centred_products(
        writable(factors), y - level, windows.starts, windows.stops, np.array(used, order="C")
    )
    slopes = np.linalg.solve(products[:, :-1, :-1], products[:, :-1, -1:])[:, :, 0]
    return np.column_stack([level + means[:, -1] - (means[:, :-1] * slopes).sum(axis=1), slopes])
