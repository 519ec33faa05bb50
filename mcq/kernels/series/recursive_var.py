"""A recursive VAR with random coefficients: its quantile fits, and paths drawn from it.

Regressors are ordered as a constant, lag 1 of every variable, lag 2, ..., then the current values.
Equation k uses all of those before variable k's own current value.
"""

import numpy as np
from numpy.typing import NDArray

from mcq.arrays import Floats, Ints
from mcq.kernels.bundle.regressions import Targets, in_bundles, regress_each
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.solver.simplex import OPTIMAL


@kernel
def fit_grid(columns: Floats, quantiles: Floats, bases: Ints) -> tuple[Floats, int]:
    """Coefficients (K, P, quantiles) from ``columns`` (P, n), and a status.

    ``bases`` (K, quantiles, P) holds the last window's bases, and then this one's. A row that has
    left the window is negative.
    """
    (n_columns, n), n_variables = columns.shape, len(bases)
    coef, weights = np.zeros((n_variables, n_columns, quantiles.size)), np.ones((1, n))
    for k in range(n_variables):
        p = n_columns - n_variables + k
        y = in_bundles(Targets(columns[p : p + 1], weights))
        _mend(bases[k], p)
        _, status = regress_each(columns[:p], y, quantiles, bases[k], coef[k])
        if status != OPTIMAL:
            return coef, status
    return coef, OPTIMAL


@step
def _mend(bases: Ints, p: int) -> None:
    """Replace each lost row by one from a neighbouring quantile's basis, as that lies near."""
    for q in range(len(bases)):
        for place in range(p):
            for other in (q - 1, q + 1, q - 2, q + 2):
                if bases[q, place] >= 0 or not 0 <= other < len(bases):
                    continue
                for row in bases[other, :p]:
                    new = row >= 0
                    for held in bases[q, :p]:
                        new &= row != held
                    bases[q, place] = row if new else bases[q, place]


@step
def propagate(coef: Floats, choices: NDArray[np.uint32], paths: Floats) -> None:
    """Turn shocks into paths, in place.

    ``paths`` (lags + horizon, K, paths) holds the last observations and then the shocks. Each
    of ``choices`` (horizon, K, paths) picks the coefficients ``coef[k, :, choice]``.
    """
    horizon, n_variables, n_paths = choices.shape
    lags = len(paths) - horizon
    for h in range(horizon):
        for k in range(n_variables):
            value, choice, intercepts = paths[lags + h, k], choices[h, k], coef[k, 0]
            count = lags * n_variables + k
            for j in range(0, count, 2):
                # Two terms a pass. The constant joins the first pass, and a spare term is zero.
                other = min(j + 1, count - 1)
                first, second = coef[k, 1 + j], coef[k, 1 + other]
                x = paths[h + _period(j, n_variables, lags), j % n_variables]
                z = paths[h + _period(other, n_variables, lags), other % n_variables]
                if intercepts.size == 1:
                    a, b, c = intercepts[0] * (j == 0), first[0], second[0] * (other > j)
                    for i in range(n_paths):
                        value[i] += a + b * x[i] + c * z[i]
                    continue
                for i in range(n_paths):
                    own = choice[i]
                    total = value[i] + first[own] * x[i]
                    total += second[own] * z[i] if other > j else 0.0
                    value[i] = total + intercepts[own] if j == 0 else total


@inline
def _period(j: int, n_variables: int, lags: int) -> int:
    """The period of regressor j, if the current one is number ``lags``."""
    return lags - (j // n_variables + 1) % (lags + 1)
