"""A rough simplex in single precision that proposes a basis to the exact one.

It ignores ties and rounding, and gives up when in doubt. That is safe: the exact simplex reaches
the same optimum from any basis, and from this one it usually needs no pivot at all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, kernel, step
from mcq.kernels.linalg.dense import dot
from mcq.kernels.solver.vertex import FREE

Singles = NDArray[np.float32]
single = np.float32

# Loops over coefficients have this fixed length, so that they unroll.
WIDTH = 8
# Rows are padded to a multiple of this, so that loops over them leave no remainder.
STRIDE = 32
# A row number fits in the low bits of its urgency.
TAG_BITS = 2047
ZERO, ONE, FAR, FLAT = single(0), single(1), single(np.inf), single(1e-4)


class Scout(NamedTuple):
    """A design, and work buffers. A scout with no columns proposes nothing."""

    columns: Singles  # (WIDTH, padded rows), zero beyond the design
    weights: Singles
    residual: Singles  # infinite at basic rows and in the padding
    rate: Singles
    work: Singles  # each row's score, or what crossing it adds to the slope
    keys: NDArray[np.int32]
    edges: Singles  # (WIDTH, WIDTH)
    small: Singles  # (3, WIDTH): the gradient, a row of the design, and coefficients


@kernel
def new_scout(columns: Floats, n: int) -> Scout:
    """For the first n rows of the design ``columns`` (p, rows)."""
    p = len(columns)
    padded = STRIDE * (-(-n // STRIDE)) if p <= WIDTH and n <= TAG_BITS else 0
    rows, squares = np.zeros((WIDTH + 4, padded), single), np.zeros((WIDTH + 3, WIDTH), single)
    for j in range(p if padded else 0):
        unit = 1.0 / np.sqrt(dot(columns[j, :n], columns[j]))
        for i in range(n):
            rows[j, i] = columns[j, i] * unit
    keys, edges, small = np.empty(padded, np.int32), squares[:WIDTH], squares[WIDTH:]
    return Scout(rows[:WIDTH], rows[-4], rows[-3], rows[-2], rows[-1], keys, edges, small)


@step
def propose(scout: Scout, y: Floats, weights: Floats, quantile: float, basis: Ints) -> None:
    """Move ``basis`` (p,), which may have FREE places, to the optimum or near it."""
    if scout.keys.size:
        _start(scout, y, weights, basis)
        _descend(scout, single(quantile), basis)


@inline
def _start(scout: Scout, y: Floats, weights: Floats, basis: Ints) -> None:
    """Bring the basic rows in one by one, which is Gauss-Jordan elimination."""
    edges, x, coef, p = scout.edges, scout.small[1], scout.small[2], basis.size
    for k in range(WIDTH):
        coef[k] = ZERO
        for j in range(WIDTH):
            edges[k, j] = ONE if j == k else ZERO
    for k in range(p):
        row, basis[k] = basis[k], FREE
        if 0 <= row < y.size:
            _load_row(scout, row)
            if _swap_in_steepest(scout, basis, k, row):
                gap = single(y[row]) - _inner(x, coef)
                for j in range(WIDTH):
                    coef[j] += gap * edges[k, j]
    _set_rates(scout, coef, ONE, p)
    for i in range(y.size):
        scout.residual[i], scout.weights[i] = single(y[i]) - scout.rate[i], weights[i]
    for i in range(y.size, scout.residual.size):
        scout.residual[i] = FAR
    for row in basis:
        if row != FREE:
            scout.residual[row] = FAR


@inline
def _swap_in_steepest(scout: Scout, basis: Ints, k: int, row: int) -> bool:
    """Put ``row`` in place k, on the unused edge that moves its fit the most."""
    edges, x, best, most = scout.edges, scout.small[1], k, ZERO
    for other in range(k, basis.size):
        lift = abs(_inner(x, edges[other]))
        if lift > most:
            best, most = other, lift
    if not most > FLAT * np.sqrt(_inner(x, x)):
        return False
    for j in range(WIDTH):
        edges[k, j], edges[best, j] = edges[best, j], edges[k, j]
    _exchange(scout, basis, k, row)
    return True


@inline
def _descend(scout: Scout, quantile: single, basis: Ints) -> None:
    residual, rate = scout.residual, scout.rate
    for _ in range(10 + 6 * basis.size):
        _set_gradient(scout, quantile, basis.size)
        k, sign, deficit = _leaving_edge(scout, quantile, basis)
        if k < 0:
            return
        _set_rates(scout, scout.edges[k], sign, basis.size)
        entering = _line_search(scout, deficit)
        if entering < 0:
            return
        distance = residual[entering] / rate[entering]
        for i in range(_length(scout)):
            residual[i] -= distance * rate[i]
        residual[entering] = FAR
        if basis[k] != FREE:
            residual[basis[k]] = -distance * sign
        _load_row(scout, entering)
        _exchange(scout, basis, k, entering)


@inline
def _leaving_edge(scout: Scout, quantile: single, basis: Ints) -> tuple[int, single, single]:
    best, best_sign, best_deficit, best_score = -1, ONE, ZERO, ZERO
    for k in range(basis.size):
        edge, free = scout.edges[k], basis[k] == FREE
        pull, weight = _inner(edge, scout.small[0]), ZERO if free else scout.weights[basis[k]]
        up, down = pull - weight * (ONE - quantile), -pull - weight * quantile
        deficit = max(up, down)
        score = deficit * deficit / _inner(edge, edge) * single(1e6 if free else 1)
        if deficit > FLAT and score > best_score:
            best, best_sign, best_deficit, best_score = (
                k,
                ONE if up > down else -ONE,
                deficit,
                score,
            )
    return best, best_sign, best_deficit


@inline
def _line_search(scout: Scout, deficit: single) -> int:
    """The row whose crossing makes up the deficit, found by interpolating on the distance."""
    keys, gains, key = scout.keys, scout.work, np.int32(0)
    for i in range(_length(scout)):
        urgency = single(scout.rate[i] / scout.residual[i])
        keys[i] = (urgency.view(np.int32) & ~TAG_BITS) | i
        gains[i] = scout.weights[i] * abs(scout.rate[i])
        key = max(key, keys[i])
    covered, too_far, too_much = ZERO, FAR, FAR
    while key > TAG_BITS:
        covered += gains[key & TAG_BITS]
        if covered >= deficit:
            return int(key & TAG_BITS)
        near = ONE / np.int32(key).view(single)
        while True:
            if too_much == FAR:
                reach = near * min(deficit / covered, single(32))
            else:
                reach = near + (too_far - near) * (deficit - covered) / (too_much - covered)
            reach = near + single(0.85) * (reach - near)
            limit = np.int32(min(single(ONE / reach).view(np.int32), key - 1))
            total, following = _cover(scout, limit)
            if total < deficit or limit == key - 1 or not reach < too_far:
                break
            too_far, too_much = reach, total
        covered, key = total, following
    return -1


@inline
def _cover(scout: Scout, limit: np.int32) -> tuple[single, np.int32]:
    """The gain from the rows more urgent than ``limit``, and the key of the next row."""
    keys, gains, total, gap = scout.keys, scout.work, ZERO, np.uint32(limit)
    for i in range(_length(scout)):
        key, gain = keys[i], gains[i]
        total += gain if key > limit else ZERO
        # Keys above the limit wrap around to large gaps; a conditional maximum would not vectorise.
        gap = min(gap, np.uint32(limit - key))
    return total, np.int32(limit - np.int32(gap))


@inline
def _set_gradient(scout: Scout, quantile: single, p: int) -> None:
    score, gradient = scout.work, scout.small[0]
    for i in range(_length(scout)):
        residual = scout.residual[i]
        side = quantile - ONE if residual < ZERO else quantile
        score[i] = scout.weights[i] * (side if residual < FAR else ZERO)
    for j in range(0, p, 4):
        a, b, c, d = (
            scout.columns[j],
            scout.columns[j + 1],
            scout.columns[j + 2],
            scout.columns[j + 3],
        )
        sum_a = sum_b = sum_c = sum_d = ZERO
        for i in range(_length(scout)):
            sum_a, sum_b = sum_a + score[i] * a[i], sum_b + score[i] * b[i]
            sum_c, sum_d = sum_c + score[i] * c[i], sum_d + score[i] * d[i]
        gradient[j], gradient[j + 1], gradient[j + 2], gradient[j + 3] = sum_a, sum_b, sum_c, sum_d


@inline
def _set_rates(scout: Scout, edge: Singles, sign: single, p: int) -> None:
    rate, x = scout.rate, scout.columns
    a, b, c, d = sign * edge[0], sign * edge[1], sign * edge[2], sign * edge[3]
    for i in range(_length(scout)):
        rate[i] = a * x[0, i] + b * x[1, i] + c * x[2, i] + d * x[3, i]
    a, b, c, d = sign * edge[4], sign * edge[5], sign * edge[6], sign * edge[7]
    for i in range(_length(scout) if p > 4 else 0):
        rate[i] += a * x[4, i] + b * x[5, i] + c * x[6, i] + d * x[7, i]


@inline
def _exchange(scout: Scout, basis: Ints, k: int, row: int) -> None:
    edges, x = scout.edges, scout.small[1]
    basis[k], reciprocal = row, ONE / _inner(x, edges[k])
    for j in range(WIDTH):
        edges[k, j] *= reciprocal
    for other in range(basis.size):
        lift = ZERO if other == k else _inner(x, edges[other])
        for j in range(WIDTH):
            edges[other, j] -= lift * edges[k, j]


@inline
def _load_row(scout: Scout, row: int) -> None:
    for j in range(WIDTH):
        scout.small[1, j] = scout.columns[j, row]


@inline
def _inner(a: Singles, b: Singles) -> single:
    total = ZERO
    for j in range(WIDTH):
        total += a[j] * b[j]
    return total


@inline
def _length(scout: Scout) -> int:
    """The padded length, in a form that tells the compiler it is a multiple of the stride."""
    return scout.keys.size & -STRIDE
