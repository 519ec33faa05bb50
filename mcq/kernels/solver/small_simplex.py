"""The simplex for a short, unweighted regression with an intercept and at most eight coefficients.

Each place in the basis has a lane, so the small algebra is a few vector instructions. It knows no
rule for ties: at a tie, a flat edge or a nearly singular basis it gives up, and ``simplex`` must.
"""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import inline
from mcq.kernels.linalg.lanes import (
    LANES,
    aligned,
    larger,
    largest,
    load,
    magnitude,
    numbered,
    spread,
    store,
    total,
    where_above,
)
from mcq.kernels.solver.line_search import TAG_BITS
from mcq.kernels.solver.vertex import FREE, NEGLIGIBLE, TIE

MOST_ROWS = TAG_BITS + 1
MOST_PIVOTS = 96
PLACE_BITS = LANES - 1
# An edge may sum terms this large at a typical row, while it lifts its own row by 1.
LONGEST_EDGE = 1e4

# The rows of ``long`` that follow the design's columns.
Y, RESIDUAL, RATE, URGENCY = range(LANES, LANES + 4)
# The rows of ``short`` that follow the edges. The basic rows' columns, then y, start at BASIC.
COEF, GRADIENT, MASS, HELD, PLACE, SCRATCH, BASIC = range(LANES, LANES + 7)


class Tableau(NamedTuple):
    """Residuals are infinite at basic rows and beyond the last row, so no search meets them."""

    long: Floats  # a number for each row of the problem, in whole lanes
    short: Floats  # (j, k): how coefficient j moves along the edge that lifts basic row k by 1
    basis: Ints  # (p,) row numbers, or FREE


def new_tableau(n_rows: int, p: int) -> Tableau:
    long = aligned((URGENCY + 1, (n_rows // LANES + 2) * LANES), np.float64)
    short = np.zeros((BASIC + Y + 1, LANES))
    long[0], short[PLACE] = 1.0, range(LANES)
    return Tableau(long, short, np.full(p, FREE))


@inline
def solve_small(tableau: Tableau, n: int, quantile: float, margin: float) -> bool:
    """Move to the optimum for the first n rows. False unless every edge rises by ``margin``."""
    long, short, basis = tableau
    p, zero = basis.size, spread(0.0)
    store(long, Y, n, spread(np.inf))
    _measure_columns(long, short, p, n)
    _invert(long, short, basis)
    size = _interpolate(short, p)
    nearest = _start_residuals(long, short, basis, n, quantile)
    for _ in range(MOST_PIVOTS):
        pull, length, held = zero, zero, load(short, HELD, 0)
        for j in range(p):
            edges = load(short, j, 0)
            pull += edges * short[GRADIENT, j]
            length += magnitude(edges) * short[MASS, j]
        if not total(length * held) < LONGEST_EDGE * n * p:
            break
        up, down = pull - held * (1.0 - quantile), zero - pull - held * quantile
        fall = larger(up, down)
        # Free places come first, and the lanes beyond the basis never.
        score = fall / length + (spread(1.0) - held)
        best = largest(numbered(where_above(length, zero, score, spread(-1.0)), 0, PLACE_BITS))
        if not best > margin:
            size = max(size, _interpolate(short, p))
            untied = nearest > 10.0 * TIE * size + NEGLIGIBLE
            return best < -margin and untied and total(held) == p
        k = int(np.float64(best).view(np.int64) & PLACE_BITS)
        store(short, SCRATCH, 0, where_above(up, down, fall, zero - fall))
        sign = 1.0 if short[SCRATCH, k] > 0.0 else -1.0
        entering = _search(long, short, p, n, k, sign, abs(short[SCRATCH, k]))
        if entering < 0:
            break
        distance, leaving = long[RESIDUAL, entering] / long[RATE, entering], basis[k]
        _add_score(long, short, p, entering, (long[RESIDUAL, entering] < 0.0) - quantile)
        long[RESIDUAL, entering] = np.inf
        if leaving != FREE:
            long[RESIDUAL, leaving], long[RATE, leaving] = 0.0, sign
            _add_score(long, short, p, leaving, quantile - (sign > 0.0))
        _exchange(long, short, basis, k, entering, _lifts(long, short, p, entering))
        nearest = min(nearest, _move_residuals(long, n, distance))
    return False


@inline
def _measure_columns(long: Floats, short: Floats, p: int, n: int) -> None:
    short[MASS, 0] = n
    for j in range(1, p):
        store(long, j, n, spread(0.0))
        mass = spread(0.0)
        for i in range(0, n, LANES):
            mass += magnitude(load(long, j, i))
        short[MASS, j] = total(mass)


@inline
def _invert(long: Floats, short: Floats, basis: Ints) -> None:
    """Put the basic rows, one by one, in the free places where they are the best pivots."""
    p, zero = basis.size, spread(0.0)
    store(short, HELD, 0, zero)
    store(short, BASIC + Y, 0, zero)
    for j in range(p):
        store(short, j, 0, zero)
        store(short, BASIC + j, 0, zero)
        short[j, j], long[RATE, j], basis[j] = 1.0, basis[j], FREE
    for j in range(p):
        row = int(long[RATE, j])
        if row != FREE:
            lifts, mass = _lifts(long, short, p, row), load(short, MASS, 0)
            merit = where_above(mass, zero, magnitude(lifts) / mass, zero)
            merit = where_above(load(short, HELD, 0), zero, zero, merit)
            best = largest(numbered(merit, 0, PLACE_BITS))
            if best * short[MASS, 0] * LONGEST_EDGE > 1.0:
                k = int(np.float64(best).view(np.int64) & PLACE_BITS)
                _exchange(long, short, basis, k, row, lifts)


@inline
def _lifts(long: Floats, short: Floats, p: int, row: int) -> Floats:
    """How far each edge lifts the fit at ``row``."""
    lifts = load(short, 0, 0)
    for j in range(1, p):
        lifts += load(short, j, 0) * long[j, row]
    return lifts


@inline
def _exchange(long: Floats, short: Floats, basis: Ints, k: int, row: int, lifts: Floats) -> None:
    """Update the edges for ``row`` in place k of the basis."""
    store(short, SCRATCH, 0, lifts)
    reciprocal, zero = 1.0 / short[SCRATCH, k], spread(0.0)
    others = magnitude(load(short, PLACE, 0) - k)
    for j in range(basis.size):
        own = spread(short[j, k] * reciprocal)
        store(short, j, 0, where_above(others, zero, load(short, j, 0) - lifts * own, own))
        short[BASIC + j, k] = long[j, row]
    basis[k], short[HELD, k], short[BASIC + Y, k] = row, 1.0, long[Y, row]


@inline
def _interpolate(short: Floats, p: int) -> float:
    """Put the fit through the basic rows, and return the size of its terms there."""
    size = spread(0.0)
    # The second round is iterative refinement.
    for _ in range(2):
        gaps, size = load(short, BASIC + Y, 0), spread(0.0)
        for j in range(p):
            terms = load(short, BASIC + j, 0) * short[COEF, j]
            gaps, size = gaps - terms, size + magnitude(terms)
        for j in range(p):
            short[COEF, j] += total(load(short, j, 0) * gaps)
    return largest(size)


@inline
def _start_residuals(long: Floats, short: Floats, basis: Ints, n: int, quantile: float) -> float:
    """Set the residuals and the gradient, and return the distance to the nearest other row."""
    zero, far = spread(0.0), spread(np.inf)
    for k in range(basis.size):
        if basis[k] != FREE:
            long[Y, basis[k]] = np.inf
    nearest, scores = zero - far, zero
    for i in range(0, n, LANES):
        residual = load(long, Y, i) - short[COEF, 0]
        for j in range(1, basis.size):
            residual -= load(long, j, i) * short[COEF, j]
        score = where_above(residual, zero, spread(quantile), spread(quantile - 1.0))
        score = where_above(far, residual, score, zero)
        store(long, RESIDUAL, i, residual)
        store(long, RATE, i, score)
        nearest, scores = larger(zero - magnitude(residual), nearest), scores + score
    for k in range(basis.size):
        if basis[k] != FREE:
            long[Y, basis[k]] = short[BASIC + Y, k]
    short[GRADIENT, 0] = total(scores)
    for j in range(1, basis.size):
        gradient = zero
        for i in range(0, n, LANES):
            gradient += load(long, RATE, i) * load(long, j, i)
        short[GRADIENT, j] = total(gradient)
    return -largest(nearest)


@inline
def _search(long: Floats, short: Floats, p: int, n: int, k: int, sign: float, fall: float) -> int:
    """The row at which the loss stops falling along edge k, or -1. Rows passed change sides."""
    top = spread(0.0)
    for i in range(0, n, LANES):
        rate = spread(short[0, k])
        for j in range(1, p):
            rate += load(long, j, i) * short[j, k]
        urgency = numbered(rate * sign / load(long, RESIDUAL, i), i, TAG_BITS)
        store(long, RATE, i, rate * sign)
        store(long, URGENCY, i, urgency)
        top = larger(urgency, top)
    while True:
        bits = int(np.float64(largest(top)).view(np.int64))
        if bits <= TAG_BITS:
            return -1
        row = bits & TAG_BITS
        fall -= abs(long[RATE, row])
        if fall <= 0.0:
            return row
        _add_score(long, short, p, row, -1.0 if long[RATE, row] > 0.0 else 1.0)
        long[URGENCY, row], top = 0.0, spread(0.0)
        for i in range(0, n, LANES):
            top = larger(load(long, URGENCY, i), top)


@inline
def _add_score(long: Floats, short: Floats, p: int, row: int, score: float) -> None:
    for j in range(p):
        short[GRADIENT, j] += score * long[j, row]


@inline
def _move_residuals(long: Floats, n: int, distance: float) -> float:
    """Move along the edge, and return the distance to the nearest row outside the basis."""
    zero, nearest = spread(0.0), spread(-np.inf)
    for i in range(0, n, LANES):
        residual = load(long, RESIDUAL, i) - load(long, RATE, i) * distance
        store(long, RESIDUAL, i, residual)
        nearest = larger(zero - magnitude(residual), nearest)
    return -largest(nearest)
