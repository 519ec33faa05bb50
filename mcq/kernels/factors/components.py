"""Leading principal components over a moving window, each started from the last.

A block of vectors and its image under Z'Z are carried in double precision: a row that arrives or
departs changes the image by a rank-one term, and a change of scales by a factor for each series.
Only the small corrections to the block meet the whole matrix, so single precision does for them.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline, short_loops
from mcq.kernels.linalg.lane_product import multiply
from mcq.kernels.linalg.lanes import (
    LANES,
    Numbers,
    aligned,
    doubles,
    larger,
    largest,
    load,
    spread,
    store,
)
from mcq.kernels.linalg.ritz import ritz_rotation

# An eigenvector is accepted when its residual is this share of its lead over the block's last.
RESIDUAL = 1.5e-8
# The image is trusted until its rounding errors may be this share of the last wanted eigenvalue.
MOST_DRIFT = 1e-8
SINGLE_ROUNDING = 3e-8
# Both limits tighten where the last wanted eigenvalue leads the next by less than this share.
NARROW_GAP = 0.04
# Single precision does not resolve eigenvalues that are further apart than this factor.
MOST_SPREAD = 1e5
MOST_ROUNDS, MOST_PRODUCTS = 8, 30
# A round of corrections neglects second-order terms, so it stops after about this reduction.
FIRST_REDUCTION, REDUCTION, SPARE_REDUCTION = 3e-3, 3e-5, 0.3
# Shifts stay this far above the block's last eigenvalue, so that their systems are definite.
CLEARANCE = 1.05
single = np.float32
ZERO, TINY = single(0), single(1e-20)


class Run(NamedTuple):
    """Consecutive windows. Window w's Z is its rows of ``X`` less their mean, times its units."""

    X: Floats  # (rows, N)
    starts: Ints
    ends: Ints
    unit: Floats  # (N,): the first window's units
    scales: Floats  # (windows, N): each window's units over those
    mean: Floats  # (N,): the first window's, which is updated
    wide: bool
    matrix: Numbers  # singles: the first window's Z'Z, which is updated; all rows of Z if ``wide``


class Block(NamedTuple):
    """The b vectors that are followed, and work buffers."""

    tall: Floats  # (4, N, b): the vectors, their image, and space for both
    values: Floats  # (3, b): eigenvalues, squared residuals, and the residuals to aim for
    small: Floats  # (3, b, b)
    scores: Floats  # (rows, b)
    centred: Floats  # (N,): a row of the panel
    row: Numbers  # singles (1, N): that row again
    rough: Numbers  # singles (N, b): the vectors
    thin: Numbers  # singles (7, max(N, rows), LANES)


def new_block(run: Run, vectors: Floats) -> Block:
    (n_series, b), longest = vectors.shape, max(run.X.shape)
    tall = aligned((4, n_series, b), np.float64)
    tall[0] = vectors
    rough, thin = aligned((n_series, b), single), aligned((7, longest, LANES), single)
    scores, row = aligned((len(run.X), b), np.float64), aligned((1, n_series), single)
    small = np.zeros((3, b)), np.empty((3, b, b))
    return Block(tall, *small, scores, np.empty(n_series), row, rough, thin)


@short_loops
def follow_components(run: Run, block: Block, vectors: Floats, values: Floats) -> int:
    """Fill ``vectors`` (windows, k, N) and ``values`` (windows, k); return how many are done.

    It stops at a window where the iteration does not settle.
    """
    k, ritz, drift, size, stale = values.shape[1], block.values[0], 0.0, 0.0, True
    for w in range(len(values)):
        if w:
            _move_window(run, block, w)
        for attempt in range(MOST_ROUNDS + 1):
            if stale:
                _compute_image(run, block, w)
                drift = 0.0
            if not _rayleigh_ritz(block, k, 1e-10 if attempt else 1e-4):
                return w
            size = max(size, ritz[0] + ritz[1])
            # What has left the window leaves its rounding errors behind.
            if not size < MOST_SPREAD * ritz[k - 1]:
                return w
            care = min(1.0, (1.0 - ritz[k] / ritz[k - 1]) / NARROW_GAP)
            if _set_aims(block, k, care * RESIDUAL, attempt == 0):
                break
            if attempt == MOST_ROUNDS:
                return w
            for lane in range(0, k if attempt else ritz.size, LANES):
                drift += _correct(run, block, w, lane, k)
            stale = not SINGLE_ROUNDING * size * np.sqrt(drift) < care * MOST_DRIFT * ritz[k - 1]
        stale = False
        for j in range(k):
            values[w, j] = ritz[j]
            for i in range(vectors.shape[2]):
                vectors[w, j, i] = block.tall[0, i, j]
    return len(values)


@inline
def _compute_image(run: Run, block: Block, w: int) -> None:
    """From the window's rows, in double precision."""
    image, scaled, scores = block.tall[1], block.tall[2], block.scores
    rows, scales = run.X[run.starts[w] : run.ends[w]], run.scales[w]
    for i in range(len(image)):
        for j in range(0, image.shape[1], LANES):
            store(scaled, i, j, load(block.tall[0], i, j) * (run.unit[i] * scales[i]))
    multiply(scores, rows, scaled)
    for j in range(0, image.shape[1], LANES):
        _centre(scores, j, len(rows))
    multiply(image, rows.T, scores)
    for i in range(len(image)):
        for j in range(0, image.shape[1], LANES):
            store(image, i, j, load(image, i, j) * (run.unit[i] * scales[i]))


@inline
def _centre(scores: Numbers, j: int, count: int) -> None:
    mean = load(scores, 0, j)
    for t in range(1, count):
        mean += load(scores, t, j)
    mean = mean / count
    for t in range(count):
        store(scores, t, j, load(scores, t, j) - mean)


@inline
def _move_window(run: Run, block: Block, w: int) -> None:
    """Bring the matrix and the image from window w - 1 to window w."""
    vectors, image, count = block.tall[0], block.tall[1], run.ends[w - 1] - run.starts[w - 1]
    arrivals = run.ends[w] - run.ends[w - 1]
    for change in range(arrivals + run.starts[w] - run.starts[w - 1]):
        sign = 1 if change < arrivals else -1
        row = change + (run.ends[w - 1] if sign > 0 else run.starts[w - 1] - arrivals)
        _count_row(run, block, row, run.scales[w - 1], count, sign)
        count += sign
    for i in range(len(vectors)):
        ratio = run.scales[w, i] / run.scales[w - 1, i]
        for j in range(0, vectors.shape[1], LANES):
            store(vectors, i, j, load(vectors, i, j) * (1.0 / ratio))
            store(image, i, j, load(image, i, j) * ratio)


@inline
def _count_row(run: Run, block: Block, row: int, scales: Floats, count: int, sign: int) -> None:
    """Welford's update, for a row that joins or leaves ``count`` others."""
    vectors, image, mean, centred = block.tall[0], block.tall[1], run.mean, block.centred
    matrix, rounded, n_series = run.matrix, block.row, mean.size
    share = sign / (count + sign)
    for i in range(n_series):
        gap = run.X[row, i] - mean[i]
        rounded[0, i] = centred[i] = gap * run.unit[i]
        mean[i] += share * gap
    for j in range(0, vectors.shape[1], LANES):
        overlap = spread(0.0)
        for i in range(n_series):
            overlap += load(vectors, i, j) * (centred[i] * scales[i])
        overlap = overlap * (share * count)
        for i in range(n_series):
            store(image, i, j, load(image, i, j) + overlap * (centred[i] * scales[i]))
    for i in range(0 if run.wide else n_series):
        weight, whole = single(share * count * centred[i]), n_series & -LANES
        for j in range(0, whole, LANES):
            store(matrix, i, j, load(matrix, i, j) + load(rounded, 0, j) * weight)
        for j in range(n_series & (LANES - 1)):
            matrix[i, whole + j] += rounded[0, whole + j] * weight


@inline
def _rayleigh_ritz(block: Block, k: int, tolerance: float) -> bool:
    """Turn the block into Ritz vectors, and leave their residuals in ``tall[2]``."""
    vectors, image, turned, turned_image = (
        block.tall[0],
        block.tall[1],
        block.tall[2],
        block.tall[3],
    )
    if not ritz_rotation(vectors, image, k, tolerance, block.values[0], block.small):
        return False
    multiply(turned, vectors, block.small[0])
    multiply(turned_image, image, block.small[0])
    for j in range(0, vectors.shape[1], LANES):
        ritz, squares = load(block.values, 0, j), spread(0.0)
        for i in range(len(vectors)):
            vector, product = load(turned, i, j), load(turned_image, i, j)
            residual = product - vector * ritz
            squares += residual * residual
            store(vectors, i, j, vector)
            store(block.rough, i, j, vector)
            store(image, i, j, product)
            store(turned, i, j, residual)
        store(block.values, 1, j, squares)
    return True


@inline
def _set_aims(block: Block, k: int, tolerance: float, first: bool) -> bool:
    """Set the residual that the next round aims for. True if none is needed."""
    values, settled = block.values, True
    reduction, spare = (FIRST_REDUCTION, SPARE_REDUCTION) if first else (REDUCTION, 1.0)
    for j in range(values.shape[1]):
        residual = np.sqrt(values[1, j])
        enough = tolerance * max(values[0, j] - values[0, -1], 0.1 * values[0, k - 1])
        settled &= j >= k or residual <= enough
        values[2, j] = max(0.8 * enough, residual * (reduction if j < k else spare))
    return settled


@inline
def _correct(run: Run, block: Block, w: int, lane: int, k: int) -> float:
    """Solve ``(value - Z'Z) change = residual`` outside the block, by conjugate gradients.

    Each lane has its own system, in units of its aim. Returns the largest squared change among
    the wanted vectors.
    """
    thin, n_series, zero = block.thin, len(block.rough), spread(ZERO)
    residual, direction, product, change, changed = thin[0], thin[1], thin[2], thin[3], thin[4]
    aim = load(block.values, 2, lane)
    shift = larger(load(block.values, 0, lane), spread(CLEARANCE * block.values[0, -1]))
    shift, unit, before = zero + shift, spread(1.0) / aim, zero + np.inf
    for i in range(n_series):
        store(residual, i, 0, load(block.tall[2], i, lane) * unit)
        store(direction, i, 0, zero)
        store(change, i, 0, zero)
        store(changed, i, 0, zero)
    for count in range(MOST_PRODUCTS):
        squares = _leave_block(block, residual, product)
        if count and not largest(squares) > 1.0:
            break
        keep, before = squares / before, squares + TINY
        for i in range(n_series):
            store(direction, i, 0, load(residual, i, 0) + load(direction, i, 0) * keep)
        _apply(run, w, direction, product, thin[5], thin[6])
        length, height = zero, zero
        for i in range(n_series):
            along = load(direction, i, 0)
            length, height = length + along * along, height + along * load(product, i, 0)
        # A direction that belongs in the block has no curvature, and gets a long step instead.
        stride = squares / (larger(shift * length - height, shift * length * 0.01) + TINY)
        for i in range(n_series):
            along, image = load(direction, i, 0) * stride, load(product, i, 0) * stride
            store(change, i, 0, load(change, i, 0) + along)
            store(changed, i, 0, load(changed, i, 0) + image)
            store(residual, i, 0, load(residual, i, 0) + image - along * shift)
    moved, vectors, images = spread(0.0), block.tall[0], block.tall[1]
    for i in range(n_series):
        step_taken = doubles(load(change, i, 0)) * aim
        moved += step_taken * step_taken
        store(vectors, i, lane, load(vectors, i, lane) + step_taken)
        store(images, i, lane, load(images, i, lane) + doubles(load(changed, i, 0)) * aim)
    store(block.values, 1, lane, moved)
    most = 0.0
    for j in range(lane, lane + LANES):
        # The spare vectors' errors reach the wanted ones only as the two mix.
        most = max(most, block.values[1, j] * (1.0 if j < k else 0.03))
    return most


@inline
def _leave_block(block: Block, residual: Numbers, work: Numbers) -> Numbers:
    """Take the block's span out of ``residual``, and return its sums of squares."""
    overlaps, squares = block.thin[5], spread(ZERO)
    multiply(overlaps, block.rough.T, residual)
    multiply(work, block.rough, overlaps)
    for i in range(len(block.rough)):
        left = load(residual, i, 0) - load(work, i, 0)
        squares += left * left
        store(residual, i, 0, left)
    return squares


@inline
def _apply(run: Run, w: int, lanes: Numbers, out: Numbers, scaled: Numbers, work: Numbers) -> None:
    """``out = Z'Z lanes``. A wide panel goes through its rows, and never forms Z'Z."""
    scales = run.scales[w]
    for i in range(scales.size):
        store(scaled, i, 0, load(lanes, i, 0) * scales[i])
    if run.wide:
        rows = run.matrix[run.starts[w] : run.ends[w]]
        multiply(work, rows, scaled)
        _centre(work, 0, len(rows))
        multiply(out, rows.T, work)
    else:
        multiply(out, run.matrix, scaled)
    for i in range(scales.size):
        store(out, i, 0, load(out, i, 0) * scales[i])
