"""Covariances of a panel with an indicator that changes in few rows from window to window."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import kernel


@kernel
def indicator_covariances(X: Floats, flags: Bools, starts: Ints, stops: Ints) -> Floats:
    """(windows, N): ``X' (z - mean z)`` over each window's rows, for ``flags`` (windows, rows)."""
    n_series = X.shape[1]
    out, sums = np.zeros((starts.size, n_series)), np.zeros((2, n_series))
    # Which rows the two running sums hold: all the window's, and its flagged ones.
    held = np.zeros((2, len(X)), np.int8)
    for w in range(starts.size):
        count = 0
        for t in range(len(X)):
            inside = np.int8(starts[w] <= t < stops[w])
            flagged = np.int8(inside & flags[w, t])
            count += int(flagged)
            if inside != held[0, t] or flagged != held[1, t]:
                enters, flips = float(inside - held[0, t]), float(flagged - held[1, t])
                for i in range(n_series):
                    sums[0, i] += enters * X[t, i]
                    sums[1, i] += flips * X[t, i]
                held[0, t], held[1, t] = inside, flagged
        share = count / (stops[w] - starts[w])
        # A constant indicator must give exact zeros, not what rounding has left in the sums.
        for i in range(n_series if 0.0 < share < 1.0 else 0):
            out[w, i] = sums[1, i] - share * sums[0, i]
    return out
