"""Covariances of a panel with an indicator that changes in few rows from window to window."""

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.jit import step


def indicator_covariances(X: Floats, flags: Bools, means: Floats, units: Floats, n: Ints) -> Floats:
    """(windows, N): ``X' (z - mean z)`` times ``units``, for ``flags`` (windows, rows).

    A window's flags are false beyond its ``n`` rows, over which the panel has these ``means``.
    """
    changed = flags.copy()
    changed[1:] ^= flags[:-1]
    out, sums = np.empty(means.shape), np.zeros(X.shape[1])
    _follow_flags(X, flags.ravel(), np.flatnonzero(changed), means, units, n, sums, out)
    return out


@step
def _follow_flags(
    X: Floats,
    flags: Bools,
    changes: Ints,
    means: Floats,
    units: Floats,
    n: Ints,
    sums: Floats,
    out: Floats,
) -> None:
    done = count = 0
    for w in range(len(out)):
        while done < changes.size and changes[done] < (w + 1) * len(X):
            sign, row = 1 if flags[changes[done]] else -1, X[changes[done] - w * len(X)]
            for i in range(sums.size):
                sums[i] += sign * row[i]
            done, count = done + 1, count + sign
        # A constant indicator must give exact zeros, not what rounding has left in the sums.
        varies = 1.0 if 0 < count < n[w] else 0.0
        for i in range(sums.size):
            out[w, i] = varies * (sums[i] - count * means[w, i]) * units[w, i]
