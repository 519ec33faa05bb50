"""Principal components of windows that may have controls."""

import numpy as np

from mcq.arrays import Ints
from mcq.models.base.repeats import counted_warnings
from mcq.models.base.sharing import shared, shared_work
from mcq.models.base.windows import Windows
from mcq.models.factors.components import Components, chosen_components
from mcq.models.panel.controls import NetWindows


def net_components(
    windows: Windows, n_factors: int | str, max_factors: int
) -> tuple[Components, Ints]:
    """``chosen_components`` of the panel net of any controls."""
    # A criterion's ceiling is each window's own.
    if not (isinstance(windows, NetWindows) and isinstance(n_factors, str)):
        return chosen_components(windows, n_factors, max_factors)
    key = ("net components", repr(n_factors), repr(max_factors))
    return shared(key, lambda: _one_by_one(windows, n_factors, max_factors), windows)


def _one_by_one(
    windows: NetWindows, n_factors: int | str, max_factors: int
) -> tuple[Components, Ints]:
    found = []
    with counted_warnings(len(windows), "windows"):
        for w in range(len(windows)):
            with shared_work():
                found.append(chosen_components(windows.alone(w), n_factors, max_factors))
    counts = np.concatenate([count for _, count in found])
    weights = np.zeros((len(windows), max(counts.max(), 1), windows.X.shape[1]))
    values = np.zeros(weights.shape[:2])
    for w, ((own, _), k) in enumerate(zip(found, counts, strict=True)):
        weights[w, :k], values[w, :k] = own.weights[0, :k], own.values[0, :k]
    return Components(
        weights, values, windows.project(weights), abs(weights).max(axis=2) > 0
    ), counts
