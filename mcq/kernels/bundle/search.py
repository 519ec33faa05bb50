"""A rough simplex in single precision, on eight regressions in step.

It ignores ties and rounding, and gives up when in doubt: whatever it ends on has yet to be proved.
A lane with nothing to do pivots on the blank row, which changes nothing.
"""

from mcq.arrays import Floats
from mcq.kernels.bundle.lane_rows import pick, put, ranked, tag_of, tagged
from mcq.kernels.bundle.lane_vectors import (
    WIDTH,
    inner,
    own_rows,
    plus,
    plus_row,
    row_times,
    set_vector,
    times,
    vector_at,
)
from mcq.kernels.bundle.state import (
    BASIS,
    BLANK,
    COEF,
    EDGES,
    FAR,
    ONE,
    WAITING,
    ZERO,
    Bundle,
    Singles,
    absolute,
    single,
    tag_mask,
)
from mcq.kernels.jit import inline, step
from mcq.kernels.linalg.lanes import Numbers, bits_above, larger, load, spread, store, where_above

FLAT, TINY = single(1e-5), single(1e-30)


@step
def search(bundle: Bundle, y: Floats, quantiles: Numbers, reach: float) -> bool:
    """After ``enter_rows``, move BASIS to the optima for ``y``, or near them.

    False, with nothing moved, if some lane has more than about ``reach`` rows to cross.
    """
    rough, residual, rate, small = bundle.rough, bundle.residual, bundle.rate, bundle.small
    n, p, mask = len(rough) - 1, len(bundle.units), tag_mask(len(rough) - 1)
    zero, one, far, blank = spread(ZERO), spread(ONE), spread(FAR), spread(single(n))
    above, distance, gradient = zero + quantiles, zero, vector_at(small, BLANK)
    below, coef = above - one, vector_at(small, COEF)
    for i in range(n):
        store(residual, i, 0, load(residual, i, 0) - row_times(rough, i, coef, p))
        store(rate, i, 0, zero)
    for i in range(n):
        left = load(residual, i, 0)
        score = where_above(zero, left, below, where_above(far, left, above, zero))
        gradient = plus_row(gradient, score, rough, i, p)
    if bits_above(inner(gradient, gradient), spread(single(reach * reach / n))):
        return False
    for _ in range(30 + 8 * p):
        place, sign, deficit = _leaving_edge(small, p, gradient, above, blank)
        if not bits_above(deficit, zero):
            break
        edge, leaving = _edge_at(small, p, place, blank)
        heading = times(edge, sign)
        for i in range(n):
            left = load(residual, i, 0) - distance * load(rate, i, 0)
            store(rate, i, 0, row_times(rough, i, heading, p))
            store(residual, i, 0, left)
        # A row's key is the reciprocal of its distance. No step goes past the nearest four.
        a = b = c = d = tagged(zero, n, mask)
        for i in range(n):
            a, key = ranked(a, tagged(load(rate, i, 0) / load(residual, i, 0), i, mask))
            b, key = ranked(b, key)
            c, key = ranked(c, key)
            d, key = ranked(d, key)
        entering = blank
        for turn, key in enumerate((a, b, c, d)):
            row = where_above(deficit, zero, tag_of(key, mask), blank)
            lift, entering = pick(rate, row), where_above(blank, row, row, entering)
            deficit = deficit - absolute(lift) if turn < 3 else zero
            after = where_above(deficit, zero, where_above(lift, zero, below, above), zero)
            change = after - where_above(lift, zero, above, below)
            gradient = plus(gradient, change, own_rows(rough, row))
        leaving = where_above(blank, entering, leaving, blank)
        gradient = plus(gradient, where_above(sign, zero, below, above), own_rows(rough, leaving))
        lift = where_above(blank, entering, pick(rate, entering), one)
        distance = where_above(blank, entering, pick(residual, entering), zero) / lift
        put(residual, leaving, sign * -TINY)
        put(residual, entering, far)
        _exchange(bundle, place, entering, times(heading, one / lift))
    return True


@step
def enter_rows(bundle: Bundle, y: Floats) -> None:
    """Bring in the WAITING rows, each on the unused edge that moves its fit the most.

    That is Gauss-Jordan elimination. It moves COEF, and leaves ``y`` as the residuals.
    """
    small, residual, n, p = bundle.small, bundle.residual, len(y) - 1, len(bundle.units)
    zero, one, far, blank = spread(ZERO), spread(ONE), spread(FAR), spread(single(n))
    coef = vector_at(small, COEF)
    for i in range(n + 1):
        store(residual, i, 0, load(y, i, 0))
    for k in range(p):
        store(small, BASIS + k, 0, blank)
        set_vector(small, EDGES + k * WIDTH, vector_at(small, BLANK))
        store(small, EDGES + k * WIDTH + k, 0, one)
    for turn in range(p):
        row = load(small, WAITING + turn, 0)
        value = pick(residual, row)
        x = own_rows(bundle.rough, where_above(far, value, row, blank))
        place, most, pivot = zero - one, inner(x, x) * 1e-8, one
        for k in range(p):
            lift = inner(x, vector_at(small, EDGES + k * WIDTH))
            size = where_above(blank, load(small, BASIS + k, 0), zero, lift * lift)
            place, pivot = (
                where_above(size, most, zero + k, place),
                where_above(size, most, lift, pivot),
            )
            most = larger(size, most)
        edge = times(_edge_at(small, p, place, blank)[0], one / pivot)
        coef = plus(coef, where_above(zero, place, zero, value - inner(x, coef)), edge)
        row = where_above(zero, place, blank, row)
        put(residual, row, far)
        _exchange(bundle, place, row, edge)
    set_vector(small, COEF, coef)


@inline
def _leaving_edge(
    small: Singles, p: int, gradient: Numbers, quantiles: Numbers, blank: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """The steepest falling edge or -1, its sign, and the slope to make up. Free places go first."""
    zero, one = spread(ZERO), spread(ONE)
    place, sign, deficit, best = zero - one, one, zero, zero
    for k in range(p):
        edge = vector_at(small, EDGES + k * WIDTH)
        pull, held = inner(edge, gradient), where_above(blank, load(small, BASIS + k, 0), one, zero)
        up, down = pull - held * (one - quantiles), zero - pull - held * quantiles
        fall = larger(up, down)
        score = fall * fall / inner(edge, edge) * ((one - held) * 1e6 + one)
        score = where_above(fall, spread(FLAT), score, zero)
        place = where_above(score, best, zero + k, place)
        sign = where_above(score, best, where_above(up, down, one, zero - one), sign)
        deficit, best = where_above(score, best, fall, deficit), larger(score, best)
    return place, sign, deficit


@inline
def _edge_at(small: Singles, p: int, place: Numbers, blank: Numbers) -> tuple[Numbers, Numbers]:
    """The edge in ``place``, and its basic row."""
    zero, edge, row = spread(ZERO), vector_at(small, BLANK), blank
    for k in range(p):
        chosen = where_above(absolute(place - k), zero, zero, spread(ONE))
        edge = plus(edge, chosen, vector_at(small, EDGES + k * WIDTH))
        row = where_above(chosen, zero, load(small, BASIS + k, 0), row)
    return edge, row


@inline
def _exchange(bundle: Bundle, place: Numbers, row: Numbers, edge: Numbers) -> None:
    """Put ``row``, whose fit ``edge`` lifts by 1, in ``place``, unless it is the blank."""
    small, x, zero, one = bundle.small, own_rows(bundle.rough, row), spread(ZERO), spread(ONE)
    place = where_above(zero + (len(bundle.rough) - 1), row, place, zero - one)
    for k in range(len(bundle.units)):
        other, old = absolute(place - k), vector_at(small, EDGES + k * WIDTH)
        store(small, BASIS + k, 0, where_above(other, zero, load(small, BASIS + k, 0), row))
        kept = times(old, where_above(other, zero, one, zero))
        added = where_above(other, zero, zero - inner(x, old), one)
        set_vector(small, EDGES + k * WIDTH, plus(kept, added, edge))
