"""Dense algebra for matrices so small that a BLAS call would cost more than the work."""

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, step


@inline
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inline
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@inline
def fill(target: Floats, value: float) -> None:
    for i in range(target.size):
        target[i] = value


@inline
def add_columns(out: Floats, columns: Floats, start: int, weights: Floats, sign: float) -> None:
    """``out += sign * weights @ columns[:, start : start + len(out)]``, four columns a pass."""
    n, p, j = out.size, weights.size, 0
    while j + 4 <= p:
        a, b = columns[j, start:], columns[j + 1, start:]
        c, d = columns[j + 2, start:], columns[j + 3, start:]
        wa, wb = sign * weights[j], sign * weights[j + 1]
        wc, wd = sign * weights[j + 2], sign * weights[j + 3]
        for i in range(n):
            out[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
        j += 4
    if j + 2 <= p:
        a, b = columns[j, start:], columns[j + 1, start:]
        wa, wb = sign * weights[j], sign * weights[j + 1]
        for i in range(n):
            out[i] += wa * a[i] + wb * b[i]
        j += 2
    if j < p:
        a, wa = columns[j, start:], sign * weights[j]
        for i in range(n):
            out[i] += wa * a[i]


@step
def invert(matrix: Floats, swaps: Ints, smallest_pivot: float) -> bool:
    """Invert ``matrix`` (p, p) in place by Gauss-Jordan. False if a pivot is too small."""
    p = matrix.shape[0]
    for k in range(p):
        best = k
        for i in range(k + 1, p):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        if not abs(matrix[best, k]) > smallest_pivot:
            return False
        swaps[k] = best
        reciprocal = 1.0 / matrix[best, k]
        matrix[best, k] = 1.0
        for j in range(p):
            matrix[best, j], matrix[k, j] = matrix[k, j], matrix[best, j] * reciprocal
        for i in range(p):
            if i != k:
                multiple = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(p):
                    matrix[i, j] -= multiple * matrix[k, j]
    for k in range(p - 1, -1, -1):
        other = swaps[k]
        if other != k:
            for i in range(p):
                matrix[i, k], matrix[i, other] = matrix[i, other], matrix[i, k]
    return True
