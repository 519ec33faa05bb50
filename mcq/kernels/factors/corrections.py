"""Corrections to nearly right eigenvectors of a window's Z'Z, in single precision.

Each vector has its own run of conjugate gradients, and leaves the batch when it is done: the
leading ones need a third of the products that the last one does.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline
from mcq.kernels.linalg.lanes import LANES, Numbers, doubles, load, spread, store, total
from mcq.kernels.linalg.row_products import combine_rows, dot_rows

MOST_PRODUCTS = 30
# The spare vectors' shifts stay this far above the last eigenvalue, to keep their systems definite.
CLEARANCE = 1.05
# What is known of each vector: its eigenvalue, the length of its residual and the length to aim
# for, the residual's squares in units of that aim, and the squares of the vector's steps.
VALUE, RESIDUAL, AIM, SQUARES, MOVED = range(5)
single = np.float32
ZERO = single(0)


class Block(NamedTuple):
    """The b vectors that are followed, and work buffers. P is N, padded with zeros to lanes."""

    vectors: Floats  # (b, P)
    image: Floats  # (b, P): the vectors times Z'Z
    facts: Floats  # (5, b)
    rough: Numbers  # singles (b, P): the vectors
    work: Floats  # (2, b, P): the first holds the residuals
    small: Floats  # (3, b, b in lanes)
    scores: Floats  # (b, rows)
    thin: Numbers  # singles (5, b, P)
    thin_scores: Numbers  # singles (b, rows)
    batch: Ints  # (b,): the vectors that are still being corrected


@inline
def correct(block: Block, matrix: Numbers, wide: bool, scales: Numbers, k: int) -> None:
    """Solve ``(value - Z'Z) change = residual`` outside the block, for vectors short of their aim.

    ``matrix`` is Z'Z, or Z with any mean if ``wide``, before the series' ``scales`` (1, P).
    """
    facts, batch, thin, scores = block.facts, block.batch, block.thin, block.thin_scores
    residual, direction, scaled, product, inside = thin[0], thin[1], thin[2], thin[3], thin[4]
    (b, length), count = residual.shape, 0
    for j in range(b):
        if facts[RESIDUAL, j] > facts[AIM, j]:
            unit = 1.0 / facts[AIM, j]
            for i in range(0, length, LANES):
                first = spread(ZERO) + load(block.work[0], j, i) * unit
                store(residual, count, i, first)
                store(direction, count, i, first)
                store(scaled, count, i, first * load(scales, 0, i))
            facts[SQUARES, j], batch[count] = (facts[RESIDUAL, j] * unit) ** 2, j
            count += 1
    for _ in range(MOST_PRODUCTS):
        dot_rows(scores if wide else product, scaled[:count], matrix)
        if wide:
            centre(scores, count, len(matrix))
            combine_rows(product[:count], scores, matrix)
        for s in range(count):
            for i in range(0, length, LANES):
                store(product, s, i, load(product, s, i) * load(scales, 0, i))
        dot_rows(scores, product[:count], block.rough)
        combine_rows(inside[:count], scores, block.rough)
        kept = 0
        for s in range(count):
            j = batch[s]
            before = facts[SQUARES, j]
            if _advance(block, s, j, k) > 1.0:
                keep = facts[SQUARES, j] / before
                for i in range(0, length, LANES):
                    left = load(residual, s, i)
                    along = left + load(direction, s, i) * keep
                    store(residual, kept, i, left)
                    store(direction, kept, i, along)
                    store(scaled, kept, i, along * load(scales, 0, i))
                batch[kept] = j
                kept += 1
        count = kept
        if not count:
            break


@inline
def centre(scores: Numbers, count: int, n_rows: int) -> None:
    for s in range(count):
        mean = 0.0
        for t in range(n_rows):
            mean += scores[s, t]
        mean /= n_rows
        for t in range(n_rows):
            scores[s, t] -= mean


@inline
def _advance(block: Block, s: int, j: int, k: int) -> float:
    """Move vector j along the direction in place s. Returns the squares of what is left."""
    facts, thin, vectors, image = block.facts, block.thin, block.vectors, block.image
    residual, direction, product, inside = thin[0], thin[1], thin[3], thin[4]
    shift = facts[VALUE, j] if j < k else max(facts[VALUE, j], CLEARANCE * facts[VALUE, -1])
    lengths = heights = squares = spread(ZERO)
    for i in range(0, vectors.shape[1], LANES):
        along = load(direction, s, i)
        bent = along * shift - load(product, s, i) + load(inside, s, i)
        lengths, heights = lengths + along * along, heights + along * bent
        store(inside, s, i, bent)
    length = total(lengths)
    # A direction that belongs in the block has no curvature, and gets a long step instead.
    stride = single(facts[SQUARES, j] / max(total(heights), 0.01 * shift * length))
    step_size = stride * facts[AIM, j]
    for i in range(0, vectors.shape[1], LANES):
        left = load(residual, s, i) - load(inside, s, i) * stride
        squares += left * left
        store(residual, s, i, left)
        store(vectors, j, i, load(vectors, j, i) + doubles(load(direction, s, i)) * step_size)
        store(image, j, i, load(image, j, i) + doubles(load(product, s, i)) * step_size)
    facts[MOVED, j] += step_size * step_size * length
    facts[SQUARES, j] = total(squares)
    return float(facts[SQUARES, j])
