"""Single rows of a moving window's Z'Z, formed on demand and carried from window to window."""

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import step
from mcq.kernels.linalg.dense import add_columns, fill

# Running sums are not used when a variance is this small beside what they have held.
CANCELLATION = 1e-5

# Rows of X'X (slots, N); each slot's series, first row and last row (slots, 3); each series' slot
# (N + 1,), and last the slot to be taken next.
Store = tuple[Floats, Ints, Ints]
# X, its first and last training rows, their means and units, and whether running sums are safe.
Window = tuple[Floats, int, int, Floats, Floats, bool]


@step
def hold(rows: Floats, held: Floats, units: Floats, variations: Floats) -> bool:
    """Add to the squares that running sums have held. False if those sums would now cancel."""
    for t in range(rows.shape[0]):
        for i in range(held.size):
            held[i] += rows[t, i] ** 2
    safe = True
    for i in range(held.size):
        safe &= CANCELLATION * held[i] * units[i] ** 2 <= variations[i]
    return safe


@step
def gram_row(window: Window, store: Store, series: int, out: Floats) -> None:
    X, start, stop, means, units, safe = window
    if safe:
        row = store[0][_update_row(X, start, stop, store, series)]
        total = (stop - start) * means[series]
        for i in range(out.size):
            out[i] = (row[i] - total * means[i]) * units[series] * units[i]
        return
    fill(out, 0.0)
    for t in range(start, stop):
        value = (X[t, series] - means[series]) * units[series]
        for i in range(out.size):
            out[i] += value * (X[t, i] - means[i]) * units[i]


@step
def _update_row(X: Floats, start: int, stop: int, store: Store, series: int) -> int:
    """Bring one row of X'X from its last use to ``start:stop``, and return its slot."""
    rows, labels, slot_of = store
    slot = slot_of[series]
    if labels[slot, 0] != series:
        slot = slot_of[series] = slot_of[-1]
        slot_of[-1] = (slot + 1) % rows.shape[0]
        labels[slot, 0], labels[slot, 2] = series, -1
    row, low, high = rows[slot], labels[slot, 1], labels[slot, 2]
    if high <= start:
        fill(row, 0.0)
        low = high = start
    for first, last, sign in ((high, stop, 1.0), (low, start, -1.0)):
        add_columns(row, X[first:last], 0, X[first:last, series], sign)
    labels[slot, 1], labels[slot, 2] = start, stop
    return int(slot)
