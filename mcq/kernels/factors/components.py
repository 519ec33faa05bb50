"""Leading principal components over a moving window, each started from the last.

A block of vectors and its image under Z'Z are carried in double precision: a row that arrives or
departs changes the image by a rank-one term, and a change of scales by a factor for each series.
Only the small corrections to the block meet the whole matrix, so single precision does for them.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.factors.corrections import (
    AIM,
    MOVED,
    RESIDUAL,
    VALUE,
    Block,
    centre,
    correct,
    single,
)
from mcq.kernels.jit import inline, short_loops
from mcq.kernels.linalg.lanes import LANES, Numbers, aligned, load, spread, store, total
from mcq.kernels.linalg.ritz import ritz_rotation
from mcq.kernels.linalg.row_products import combine_rows, dot_rows

# An eigenvector is accepted when its residual is this share of its lead over the block's last.
TOLERANCE = 1.5e-8
# The image is trusted until its rounding errors may be this share of the last wanted eigenvalue.
MOST_DRIFT = 1e-8
SINGLE_ROUNDING = 3e-8
# Both limits tighten where the last wanted eigenvalue leads the next by less than this share.
NARROW_GAP = 0.04
# Single precision does not resolve eigenvalues that are further apart than this factor.
MOST_SPREAD = 1e5
MOST_ROUNDS = 16
# A round of corrections neglects second-order terms, so it stops after about this reduction.
FIRST_REDUCTION, REDUCTION, SPARE_REDUCTION = 1e-2, 1e-5, 0.4


class Run(NamedTuple):
    """Consecutive windows. Window w's Z is its rows of ``X`` less their mean, times its scales."""

    X: Floats  # (rows, P): centred and scaled as the first window is
    starts: Ints
    ends: Ints
    scales: Floats  # (windows, P)
    wide: bool
    matrix: Numbers  # singles: the first window's Z'Z (N, P), which is updated; ``X`` if ``wide``


def new_block(vectors: Floats, n_rows: int) -> Block:
    b, n_series = vectors.shape
    length = n_series + -n_series % LANES
    tall, thin = aligned((4, b, length), np.float64), aligned((5, b, length), single)
    tall[0, :, :n_series], tall[0, :, n_series:], thin[:] = vectors, 0.0, 0.0
    return Block(
        tall[0],
        tall[1],
        np.zeros((5, b)),
        aligned((b, length), single),
        tall[2:],
        np.zeros((3, b, b + -b % LANES)),
        np.empty((b, n_rows)),
        thin,
        np.empty((b, n_rows), single),
        np.empty(b, np.int64),
    )


def follow_components(run: Run, block: Block, vectors: Floats, values: Floats) -> int:
    """Fill ``vectors`` (windows, k, N) and ``values`` (windows, k); return how many are done.

    It stops at a window where the iteration does not settle.
    """
    shape = 1, run.X.shape[1]
    return _follow(run, block, np.zeros(shape), aligned(shape, single), vectors, values)


@short_loops
def _follow(
    run: Run, block: Block, mean: Floats, row: Numbers, vectors: Floats, values: Floats
) -> int:
    k, ritz, size, stale = values.shape[1], block.facts[VALUE], 0.0, True
    for w in range(len(values)):
        if w:
            _move_window(run, block, w, mean, row)
        for i in range(0, row.size, LANES):
            store(row, 0, i, load(run.scales, w, i))
        parting = 1e-4
        for attempt in range(MOST_ROUNDS + 1):
            if stale:
                _compute_image(run, block, w)
            if not _rayleigh_ritz(block, k, parting):
                return w
            size, parting = max(size, ritz[0] + ritz[1]), max(3e-5 * parting, 1e-13)
            # What has left the window leaves its rounding errors behind.
            if not size < MOST_SPREAD * ritz[k - 1]:
                return w
            care = min(1.0, (1.0 - ritz[k] / ritz[k - 1]) / NARROW_GAP)
            if _set_aims(block, k, care * TOLERANCE, attempt == 0):
                break
            if attempt == MOST_ROUNDS:
                return w
            rows = run.matrix[run.starts[w] : run.ends[w]] if run.wide else run.matrix
            correct(block, rows, run.wide, row, k)
            stale = not SINGLE_ROUNDING * size * _drift(block, k) < care * MOST_DRIFT * ritz[k - 1]
        stale = False
        for j in range(k):
            values[w, j] = ritz[j]
            for i in range(vectors.shape[2]):
                vectors[w, j, i] = block.vectors[j, i]
    return len(values)


@inline
def _drift(block: Block, k: int) -> float:
    """How far a wanted vector has moved in single precision since its image was computed."""
    most = 0.0
    for j in range(len(block.vectors)):
        # The spare vectors' errors reach the wanted ones only as the two mix.
        most = max(most, block.facts[MOVED, j] * (1.0 if j < k else 0.03))
    return float(np.sqrt(most))


@inline
def _compute_image(run: Run, block: Block, w: int) -> None:
    """From the window's rows, in double precision."""
    image, scaled, rows = block.image, block.work[0], run.X[run.starts[w] : run.ends[w]]
    for j in range(len(image)):
        block.facts[MOVED, j] = 0.0
        for i in range(0, image.shape[1], LANES):
            store(scaled, j, i, load(block.vectors, j, i) * load(run.scales, w, i))
    dot_rows(block.scores, scaled, rows)
    centre(block.scores, len(image), len(rows))
    combine_rows(image, block.scores, rows)
    for j in range(len(image)):
        for i in range(0, image.shape[1], LANES):
            store(image, j, i, load(image, j, i) * load(run.scales, w, i))


@inline
def _move_window(run: Run, block: Block, w: int, mean: Floats, rounded: Numbers) -> None:
    """Bring the matrix, the mean and the image from window w - 1 to window w."""
    vectors, image, count = block.vectors, block.image, run.ends[w - 1] - run.starts[w - 1]
    arrivals, length = run.ends[w] - run.ends[w - 1], vectors.shape[1]
    centred, matrix = block.work[0], run.matrix
    for change in range(arrivals + run.starts[w] - run.starts[w - 1]):
        sign = 1 if change < arrivals else -1
        row = change + (run.ends[w - 1] if sign > 0 else run.starts[w - 1] - arrivals)
        # Welford's update, for a row that joins or leaves ``count`` others.
        share = sign / (count + sign)
        for i in range(0, length, LANES):
            gap = load(run.X, row, i) - load(mean, 0, i)
            store(rounded, 0, i, gap)
            store(centred, 0, i, gap * load(run.scales, w - 1, i))
            store(mean, 0, i, load(mean, 0, i) + gap * share)
        dot_rows(block.scores, centred[:1], vectors)
        for j in range(len(vectors)):
            overlap = block.scores[0, j] * share * count
            for i in range(0, length, LANES):
                store(image, j, i, load(image, j, i) + load(centred, 0, i) * overlap)
        for j in range(0 if run.wide else len(matrix)):
            weight = share * count * rounded[0, j]
            for i in range(0, length, LANES):
                store(matrix, j, i, load(matrix, j, i) + load(rounded, 0, i) * weight)
        count += sign
    for i in range(0, length, LANES):
        ratio = load(run.scales, w, i) / load(run.scales, w - 1, i)
        inverse = spread(1.0) / ratio
        for j in range(len(vectors)):
            store(vectors, j, i, load(vectors, j, i) * inverse)
            store(image, j, i, load(image, j, i) * ratio)


@inline
def _rayleigh_ritz(block: Block, k: int, tolerance: float) -> bool:
    """Turn the block into Ritz vectors, and find their residuals."""
    vectors, image, facts, rough = block.vectors, block.image, block.facts, block.rough
    turned, turned_image = block.work[0], block.work[1]
    if not ritz_rotation(vectors, image, k, tolerance, facts[VALUE], block.small):
        return False
    combine_rows(turned, block.small[0], vectors)
    combine_rows(turned_image, block.small[0], image)
    for j in range(len(vectors)):
        ritz, squares = facts[VALUE, j], spread(0.0)
        for i in range(0, vectors.shape[1], LANES):
            vector, product = load(turned, j, i), load(turned_image, j, i)
            residual = product - vector * ritz
            squares += residual * residual
            store(vectors, j, i, vector)
            store(image, j, i, product)
            store(rough, j, i, vector)
            store(turned, j, i, residual)
        facts[RESIDUAL, j] = np.sqrt(total(squares))
    return True


@inline
def _set_aims(block: Block, k: int, tolerance: float, first: bool) -> bool:
    """Set the residual that the next round aims for. True if none is needed."""
    ritz, residuals, aims = block.facts[VALUE], block.facts[RESIDUAL], block.facts[AIM]
    settled = True
    for j in range(len(ritz)):
        enough = tolerance * max(ritz[j] - ritz[-1], 0.1 * ritz[k - 1])
        if j < k:
            settled &= residuals[j] <= enough
            aim = residuals[j] * (FIRST_REDUCTION if first else REDUCTION)
        else:
            aim = residuals[j] * SPARE_REDUCTION if first else 0.1 * (ritz[k - 1] - ritz[j])
        aims[j] = max(0.8 * enough, aim)
    return settled
