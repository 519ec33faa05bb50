"""The leading eigenvectors of every window's Z'Z, each followed from the last where that pays."""

import numpy as np
from scipy.linalg import eigh

from mcq.arrays import Floats
from mcq.kernels.factors.components import MOST_SPREAD, Run, follow_components, new_block
from mcq.kernels.linalg.lanes import LANES, aligned
from mcq.models.base.windows import Windows

# Iterating on a block pays only when the block is this small a part of the whole problem.
BLOCK_SHARE = 0.45
# Single-precision cross-products are rebuilt after this many windows at most.
LONGEST_RUN = 100
# Within a run, no series' scale changes by more than this factor.
MOST_RESCALING = 2.0
# Spare vectors are added until the last wanted eigenvalue leads the block's last by this factor.
LEAST_SPARES, MOST_SPARES, LEAST_LEAD = 2, 6, 1.15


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


def eigenvector_path(windows: Windows, k: int) -> tuple[Floats, Floats]:
    """Unit eigenvectors (windows, k, N), of either sign, and eigenvalues (windows, k)."""
    n_windows, n_series = windows.means.shape
    vectors, values = np.empty((n_windows, k, n_series)), np.empty((n_windows, k))
    # The kernel reads ``X``, which is not the Z of windows that are net of controls.
    plain = type(windows) is Windows
    room = BLOCK_SHARE * min(n_series, windows.n_train.min()) if n_windows > 1 and plain else 0
    widest, w, pause = min(k + MOST_SPARES, int(room)), 0, 1
    while w < n_windows:
        first = w
        if widest >= k + LEAST_SPARES:
            start, size = _rough_start(windows.standardized(w), k, widest)
            w = _follow(windows, w, start, size, vectors, values) if size else w
        # LAPACK gives the same answer, more slowly, where the iteration does not apply or settle.
        pause = 1 if w > first + 1 else 2 * pause
        for exact in range(w, min(w + pause, n_windows)):
            vectors[exact], values[exact] = leading_eigenvectors(windows.standardized(exact), k)
        w += pause
    return vectors, values


def _rough_start(Z: Floats, k: int, widest: int) -> tuple[Floats, float]:
    """Vectors (b, N) in single precision, and the first eigenvalue: zero if they will not do."""
    reach = float(np.abs(Z).max()) or 1.0
    block, spectrum = leading_eigenvectors((Z / reach).astype(np.float32), widest)
    close = np.count_nonzero(LEAST_LEAD * spectrum > spectrum[k - 1])
    usable = spectrum[k - 1] * MOST_SPREAD > 2 * spectrum[0]
    return block[: max(close + 1, k + LEAST_SPARES)], float(spectrum[0]) * reach**2 * usable


def _follow(
    windows: Windows, w: int, start: Floats, size: float, vectors: Floats, values: Floats
) -> int:
    """Fill in windows from w on, in runs. Returns the first window that would not settle."""
    block = new_block(start, len(windows.X))
    while w < len(values):
        run = _run_from(windows, w, size)
        these = slice(w, w + len(run.starts))
        done = follow_components(run, block, vectors[these], values[these])
        values[w : w + done] *= size
        w += done
        if done < len(run.starts):
            break
    return w


def _run_from(windows: Windows, w: int, size: float) -> Run:
    """The run from window w, with Z'Z in units of ``size``."""
    units, flat = windows.units[w : w + LONGEST_RUN], ~windows.varies[w]
    ratios = (units + flat) / (units[0] + flat)
    alike = (ratios < MOST_RESCALING) & (ratios * MOST_RESCALING > 1)
    alike &= windows.varies[w : w + LONGEST_RUN] != flat
    count, n_series = int(np.argmin(np.append(alike.all(axis=1), False))), flat.size
    low, length = windows.starts[w], n_series + -n_series % LANES
    starts, ends = windows.starts[w : w + count] - low, windows.ends[w : w + count] - low
    X, scales = aligned((ends[-1], length), np.float64), np.ones((count, length))
    np.subtract(windows.X[low : low + len(X)], windows.means[w], out=X[:, :n_series])
    X[:, n_series:], scales[:, :n_series] = 0.0, ratios[:count]
    X[:, :n_series] *= units[0] / np.sqrt(size)
    wide = bool(n_series > 2 * ends[0])
    matrix = aligned(X.shape if wide else (length, length), np.float32)
    if wide:
        matrix[:] = X
    else:
        first = X[: ends[0]].astype(np.float32)
        np.matmul(first.T, first, out=matrix)
    return Run(X, starts, ends, scales, wide, matrix if wide else matrix[:n_series])
