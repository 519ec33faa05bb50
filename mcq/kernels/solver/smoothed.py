"""Smoothed quantile regressions by Newton's method, with Muller's (1984) eighth-order kernel.

The loss of a residual u is ``u * (quantile - K(u / h))``, where K falls from 1 to 0 over [-1, 1].
It is not convex, so each step is checked, and a start near the answer is needed.
"""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import FIRST_ROW, inline, kernel, step
from mcq.kernels.linalg.dense import add_columns, copy_into, dot, fill
from mcq.kernels.linalg.in_place import invert_positive

SCALE = 3465.0 / 8192.0
MOST_HALVINGS = 30


@kernel
def newton_each(
    columns: Floats, values: Floats, weights: Floats, quantile: float, h: float, coef: Floats
) -> float:
    """One step for each row of ``coef`` (m, k), in place; returns the total loss after it.

    ``columns`` is (k, n), ``values`` is (m, n), and ``weights`` is (m, n) or (1, n).
    """
    k, n = columns.shape
    rows, hessian, vectors = np.empty((4, n)), np.empty((k, k)), np.empty((2, k))
    residual, slope, curvature, rate = rows[0], rows[1], rows[2], rows[3]
    gradient, direction, total = vectors[0], vectors[1], 0.0
    for m in range(len(coef)):
        weight = weights[min(m, len(weights) - 1)]
        copy_into(residual, values[m])
        add_columns(residual, columns, FIRST_ROW, coef[m], -1.0)
        _derivatives(residual, weight, quantile, h, slope, curvature)
        if not _inverse_hessian(columns, curvature, hessian):
            # Where the loss is concave, descend as if the residuals spread over the bandwidth.
            for i in range(n):
                curvature[i] = weight[i] / (2.0 * h)
            _inverse_hessian(columns, curvature, hessian)
        for j in range(k):
            gradient[j] = dot(slope, columns[j])
        for j in range(k):
            direction[j] = dot(hessian[j], gradient)
        fill(rate, 0.0)
        add_columns(rate, columns, FIRST_ROW, direction, 1.0)
        length, loss = _backtrack(residual, rate, weight, quantile, h)
        for j in range(k if length else 0):
            coef[m, j] += length * direction[j]
        total += loss
    return total


@step
def _backtrack(
    residual: Floats, rate: Floats, weight: Floats, quantile: float, h: float
) -> tuple[float, float]:
    """A step that lowers the loss and moves the fit by no more than h, and the new loss."""
    before = _loss(residual, rate, 0.0, weight, quantile, h)
    length = min(1.0, h / np.sqrt(dot(rate, rate) / rate.size))
    for _ in range(MOST_HALVINGS):
        after = _loss(residual, rate, length, weight, quantile, h)
        if after <= before + 1e-14 * abs(before):
            return length, after
        length /= 2.0
    return 0.0, before


@step
def _loss(
    residual: Floats, rate: Floats, length: float, weight: Floats, quantile: float, h: float
) -> float:
    total, reciprocal = 0.0, 1.0 / h
    for i in range(residual.size):
        u = residual[i] - length * rate[i]
        total += weight[i] * u * (quantile - _survival(_clipped(u * reciprocal)))
    return total


@step
def _derivatives(
    residual: Floats, weight: Floats, quantile: float, h: float, slope: Floats, curvature: Floats
) -> None:
    for i in range(residual.size):
        z = _clipped(residual[i] / h)
        s = z * z
        density = SCALE * (7 + s * (-105 + s * (462 + s * (-858 + s * (715 - 221 * s)))))
        bend = SCALE * (14 + s * (-420 + s * (2772 + s * (-6864 + s * (7150 - 2652 * s)))))
        slope[i] = weight[i] * (quantile - _survival(z) + z * density)
        curvature[i] = weight[i] * bend / h


@step
def _inverse_hessian(columns: Floats, curvature: Floats, out: Floats) -> bool:
    for a in range(len(out)):
        for b in range(a + 1):
            total = 0.0
            for i in range(curvature.size):
                total += curvature[i] * columns[a, i] * columns[b, i]
            out[a, b] = out[b, a] = total
    return not np.isnan(invert_positive(out))


@inline
def _clipped(z: float) -> float:
    return -1.0 if z < -1.0 else (1.0 if z > 1.0 else z)


@inline
def _survival(z: float) -> float:
    s = z * z
    odd = 7 + s * (-35 + s * (462 / 5 + s * (-858 / 7 + s * (715 / 9 - 221 / 11 * s))))
    return 0.5 - SCALE * z * odd
