"""Principal components of each window, by a rule that fixes their signs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.factors.components import component_path
from mcq.models.base.sharing import shared
from mcq.models.base.windows import Windows
from mcq.models.factors.criteria import (
    NULL_EIGENVALUE,
    ceiling,
    count_or_criterion,
    mean_counts,
    warn_at_ceiling,
)

# Iterating on a block pays only when the block is this small a part of the whole problem.
BLOCK_SHARE = 0.3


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


def leading_eigenvectors(Z: Floats, k: int) -> tuple[Floats, Floats]:
    """The k leading eigenvectors (k, N) and eigenvalues of Z'Z, from Z's smaller side."""
    wide = Z.shape[1] > Z.shape[0]
    products = Z @ Z.T if wide else Z.T @ Z
    size = len(products)
    values, vectors = eigh(products, subset_by_index=(size - k, size - 1), check_finite=False)
    values, vectors = values[::-1], vectors[:, ::-1]
    if wide:
        vectors = np.linalg.qr(Z.T @ vectors)[0]
    return vectors.T.copy(), values


def loading_signs(loadings: Floats) -> Floats:
    """The signs that make the cubes of each vector of loadings (..., N) sum to a positive number.

    The rule ignores the order of the series, and moves little when the data do.
    """
    return np.where((loadings * loadings * loadings).sum(axis=-1) < 0, -1.0, 1.0)


def _components(windows: Windows, k: int) -> Components:
    weights, values = _eigenvectors(windows, k)
    used = values > NULL_EIGENVALUE * values[:, :1]
    weights *= (loading_signs(weights) * used)[:, :, None]
    return Components(weights, values, windows.project(weights), used)


def _eigenvectors(windows: Windows, k: int) -> tuple[Floats, Floats]:
    n_windows, n_series = windows.means.shape
    largest = int(BLOCK_SHARE * min(n_series, windows.n_train.min()))
    widths = [width for width in range(4, min(k + 10, largest) + 1, 4) if width >= k + 2]
    if n_windows > 1 and widths:
        block, spectrum = leading_eigenvectors(windows.standardized(0), widths[-1])
        block = block[: min(widths, key=lambda width: _cost(spectrum, k, width))]
        weights, values, done = component_path(
            windows.X, windows.starts, windows.ends, windows.means, windows.units, block, k
        )
    else:
        weights, values = np.zeros((n_windows, k, n_series)), np.zeros((n_windows, k))
        done = np.zeros(n_windows, dtype=bool)
    # LAPACK gives the same answer, more slowly, wherever the iteration did not apply or settle.
    for w in np.flatnonzero(~done).tolist():
        weights[w], values[w] = leading_eigenvectors(windows.standardized(w), k)
    return weights, values


def _cost(spectrum: Floats, k: int, width: int) -> float:
    """The work per window with a block of this width: a wider one needs fewer products."""
    gap = spectrum[k - 1] / max(spectrum[width - 1], NULL_EIGENVALUE * spectrum[0], 1e-300)
    return width * (3.0 + 16.0 / np.arccosh(max(2.0 * gap - 1.0, 1.01)))
