"""Whether two outcomes of one replication are the same."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcq.harness.store.encoding import decode_arrays
from mcq.harness.store.records import Outcome

# Of a value's size plus its metric's spread: on this processor, and across two.
_TOLERANCE, _TOLERANCE_ACROSS = 2e-9, 1e-7
_NOISE_ACROSS = 1e-14


def same_outcome(old: Outcome, new: Outcome, spreads: Mapping[str, float], across: bool) -> bool:
    """Whether they are equal but for rounding, on one processor or ``across`` two."""
    if old.failure or new.failure:
        return bool(old.failure and new.failure)
    if (old.names, old.scalars, old.arrays) == (new.names, new.scalars, new.arrays):
        return True
    first, second = (
        dict(zip(each.names, each.scalars, strict=True))
        | (decode_arrays(each.arrays) if each.arrays else {})
        for each in (old, new)
    )
    return first.keys() == second.keys() and all(
        _close(first[name], second[name], spreads.get(name, 0.0), across) for name in first
    )


def _close(old: Any, new: Any, spread: float, across: bool) -> bool:
    if type(old) is not type(new) or np.shape(old) != np.shape(new):
        return False
    if hasattr(old, "axes") and not all(map(lambda a, b: a.equals(b), old.axes, new.axes)):
        return False
    if hasattr(old, "columns"):
        return all(_close(old.iloc[:, j], new.iloc[:, j], 0.0, across) for j in range(old.shape[1]))
    old, new = np.asarray(old), np.asarray(new)
    if old.dtype.kind not in "fc" or new.dtype.kind not in "fc":
        return old.tolist() == new.tolist()
    sizes = np.abs(old[np.isfinite(old)])
    typical = spread + (float(np.median(sizes)) if old.size > 1 and sizes.size else 0.0)
    tolerance, noise = (_TOLERANCE_ACROSS, _NOISE_ACROSS) if across else (_TOLERANCE, 0.0)
    return bool(np.allclose(new, old, tolerance, tolerance * typical + noise, equal_nan=True))
