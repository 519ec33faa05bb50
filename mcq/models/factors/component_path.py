"""The leading eigenvectors of every window's Z'Z, each followed from the last where that pays."""

import numpy as np
from scipy.linalg import eigh

from mcq.arrays import Floats
from mcq.kernels.factors.components import MOST_SPREAD, Run, follow_components, new_block
from mcq.kernels.linalg.lanes import LANES, aligned
from mcq.models.base.checks import writable
from mcq.models.base.windows import Windows

# Iterating on a block pays only when the block is this small a part of the whole problem.
BLOCK_SHARE = 0.45
# Single-precision cross-products are rebuilt after this many windows at most.
LONGEST_RUN = 50
# Within a run, no series' scale changes by more than this factor.
MOST_RESCALING = 2.0
# Running cross-products are redone when a series' variation is this small beside what they held.
CANCELLATION = 1e-4
# A wider block is taken if the last wanted eigenvalue leads the block's last by less than this.
LEAST_LEAD = 1.1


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
    width = LANES * -(-(k + 2) // LANES)
    # The kernel reads ``X``, which is not the Z of windows that are net of controls.
    plain = type(windows) is Windows
    room = BLOCK_SHARE * min(n_series, windows.n_train.min()) if n_windows > 1 and plain else 0
    products, w, pause = _CrossProducts(windows), 0, 1
    while w < n_windows:
        first = w
        if width <= room:
            start, size = _rough_start(windows.standardized(w), k, width, room)
            w = _follow(products, w, start, size, vectors, values) if size else w
        # LAPACK gives the same answer, more slowly, where the iteration does not apply or settle.
        pause = 1 if w > first + 1 else 2 * pause
        for exact in range(w, min(w + pause, n_windows)):
            vectors[exact], values[exact] = leading_eigenvectors(windows.standardized(exact), k)
        w += pause
    return vectors, values


def _rough_start(Z: Floats, k: int, width: int, room: float) -> tuple[Floats, float]:
    """Vectors (N, b) in single precision, and the first eigenvalue: zero if they will not do."""
    reach = float(np.abs(Z).max()) or 1.0
    count = width + LANES if width + LANES <= room else width
    block, spectrum = leading_eigenvectors((Z / reach).astype(np.float32), count)
    if spectrum[k - 1] > LEAST_LEAD * spectrum[width - 1]:
        block = block[:width]
    usable = spectrum[k - 1] * MOST_SPREAD > 2 * spectrum[0]
    return block.T.astype(float), float(spectrum[0]) * reach**2 if usable else 0.0


def _follow(
    products: "_CrossProducts", w: int, start: Floats, size: float, vectors: Floats, values: Floats
) -> int:
    """Fill in windows from w on, in runs. Returns the first window that would not settle."""
    while w < len(values):
        run = products.run(w, size)
        block, these = new_block(run, start), slice(w, w + len(run.starts))
        done = follow_components(run, block, vectors[these], values[these])
        values[w : w + done] *= size
        w, start = w + done, block.tall[0]
        if done < len(run.starts):
            break
    return w


class _CrossProducts:
    """The panel's cross-products over a window that moves forwards."""

    def __init__(self, windows: Windows) -> None:
        self.windows, self.start, self.end = windows, 0, 0
        self.wide = bool(windows.X.shape[1] > 2 * (windows.ends[-1] - windows.starts[-1]))

    def run(self, w: int, size: float) -> Run:
        """The run from window w, with Z'Z in units of ``size``."""
        windows = self.windows
        units, flat = windows.units[w : w + LONGEST_RUN], ~windows.varies[w]
        scales = (units + flat) / (units[0] + flat)
        alike = (scales < MOST_RESCALING) & (scales * MOST_RESCALING > 1)
        alike &= windows.varies[w : w + LONGEST_RUN] != flat
        count = int(np.argmin(np.append(alike.all(axis=1), False)))
        starts, ends = windows.starts[w : w + count], windows.ends[w : w + count]
        X, mean = windows.X[starts[0] : ends[-1]], windows.means[w].copy()
        unit = units[0] / np.sqrt(size)
        matrix = aligned(X.shape if self.wide else (unit.size, unit.size), np.float32)
        np.multiply(X - mean if self.wide else self._centred(w) * unit[:, None], unit, out=matrix)
        bounds = starts - starts[0], ends - starts[0]
        return Run(writable(X), *bounds, unit, scales[:count], mean, self.wide, matrix)

    def _centred(self, w: int) -> Floats:
        windows = self.windows
        start, end, X = windows.starts[w], windows.ends[w], windows.X
        if start < self.end:
            # Sums about the last mean, less the square of the shift, are sums about the new one.
            changes = np.vstack([X[self.end : end], X[self.start : start], windows.means[w]])
            changes -= self.mean
            signs = np.repeat([1.0, -1.0, start - end], [end - self.end, start - self.start, 1])
            self.held += np.abs(signs) @ changes**2
            self.sums += (changes.T * signs) @ changes
        if start >= self.end or (self.sums.diagonal() < CANCELLATION * self.held).any():
            centred = X[start:end] - windows.means[w]
            self.sums: Floats = centred.T @ centred
            self.held: Floats = self.sums.diagonal().copy()
        self.start, self.end = start, end
        self.mean: Floats = windows.means[w]
        return self.sums
