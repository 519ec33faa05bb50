"""Least-squares regressions of the target on each window's factors."""

import warnings

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.errors import FewerFactorsWarning
from mcq.kernels.factors.window_products import regress_windows
from mcq.models.base.checks import writable
from mcq.models.base.windows import Windows


def least_squares_pass(windows: Windows, factors: Floats, y: Floats, used: Bools) -> Floats:
    """Regress ``y`` on an intercept and the ``used`` ones of ``factors`` (windows, k, rows).

    Returns the coefficients (windows, 1 + k); a factor that is not used gets a zero.
    """
    level, kept = y[windows.starts[0]], np.array(used, order="C")
    coef = regress_windows(writable(factors), y - level, windows.starts, windows.stops, kept)
    coef[:, 0] += level
    if short := np.count_nonzero((kept != used).any(axis=1)):
        where = f" in {short} windows" if len(windows) > 1 else ""
        message = f"A factor got no slope{where}: on the training rows, the others explain it."
        warnings.warn(message, FewerFactorsWarning, stacklevel=6)
    return coef
