"""Principal components of each window, by a rule that fixes their signs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.factors.component_path import eigenvector_path
from mcq.models.factors.component_path import leading_eigenvectors as leading_eigenvectors
from mcq.models.factors.criteria import (
    NULL_EIGENVALUE,
    ceiling,
    count_or_criterion,
    mean_counts,
    warn_at_ceiling,
)


@dataclass(frozen=True)
class Components:
    weights: Floats  # (windows, k, N): unit eigenvectors of Z'Z; zero where not used
    values: Floats  # (windows, k): their eigenvalues
    factors: Floats  # (windows, k, rows)
    used: Bools  # (windows, k): false beyond the rank of Z


def principal_components(windows: Windows, k: int) -> Components:
    """The first k components of each window, from all the rows that it knows."""
    return shared(("components", k), lambda: _components(windows, k), windows)


def chosen_components(
    windows: Windows, n_factors: Any, max_factors: Any
) -> tuple[Components, Ints]:
    """A number of components, or as many as a criterion picks; and how many each window wants."""
    wanted = count_or_criterion(n_factors)
    if not isinstance(wanted, str):
        windows.check_factor_count(wanted)
        return principal_components(windows, wanted), np.full(len(windows), wanted)
    most = ceiling(max_factors, int(windows.n_train.min()), int(windows.n_varying.min()))
    found, n_rows = principal_components(windows, most + 1), windows.ends - windows.starts
    total = ((windows.deviations * windows.units) ** 2).sum(axis=1) * (n_rows - 1)
    counts = mean_counts(wanted, found.values, total, n_rows, windows.n_varying)
    warn_at_ceiling(wanted, counts, most)
    used = found.used & (np.arange(most + 1) < counts[:, None])
    return Components(found.weights * used[:, :, None], found.values, found.factors, used), counts


def loading_signs(loadings: Floats) -> Floats:
    """The signs that make the cubes of each vector of loadings (..., N) sum to a positive number.

    The rule ignores the order of the series, and moves little when the data do.
    """
    return np.where(np.einsum("...n,...n->...", loadings * loadings, loadings) < 0, -1.0, 1.0)


def _components(windows: Windows, k: int) -> Components:
    weights, values = eigenvector_path(windows, k)
    used = values > NULL_EIGENVALUE * values[:, :1]
    weights *= (loading_signs(weights) * used)[:, :, None]
    return Components(weights, values, windows.project(weights), used)
