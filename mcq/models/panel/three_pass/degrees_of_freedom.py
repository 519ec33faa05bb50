"""Kramer and Sugiyama's (2011) degrees of freedom of the automatic-proxy filter, in all windows."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.factors.gram_traces import expanding_traces
from mcq.models.base.windows import Windows

# A Lanczos vector shorter than this (K has unit trace) means that the Krylov space is exhausted.
EXHAUSTED = 1e-13
# Degrees of freedom whose rounding error could pass this are not reported.
LARGEST_ERROR = 1e-3


class Krylov:
    """The fit with m automatic proxies projects y on ``K y, ..., K^m y``, where ``K = Z J Z'``.

    Its degrees of freedom need the traces of those powers of K, and products ``y' K^j y`` up to
    j = 3m. A few Lanczos steps give a small matrix with the same products.
    """

    def __init__(self, windows: Windows, y: Floats, centre: bool) -> None:
        self.windows, self.centre = windows, centre
        self.traces = np.full((len(windows), 2), np.nan)
        expanding = len(windows) > 1 and windows.starts[0] == windows.starts[-1]
        if expanding and windows.X.shape[1] <= 2 * len(windows.X):
            X = np.ascontiguousarray(windows.X)
            first = int(windows.starts[0])
            self.traces = expanding_traces(X, first, windows.stops, windows.units, centre)
        self._need_traces(2, np.ones(len(windows), dtype=bool))
        self.scale = np.where(self.traces[:, 0] > 0, self.traces[:, 0], 1.0)
        self.basis = [_unit(windows.demean(y), 0.0)[0]]
        self.diagonal: list[Floats] = []
        self.beside: list[Floats] = []

    def degrees_of_freedom(self, m: int, wanted: Bools) -> Floats:
        """For the ``wanted`` windows, which have m factors. NaN where rounding would swamp it."""
        small = self._tridiagonal((3 * m + 2) // 2)[wanted]
        powers = np.stack([np.linalg.matrix_power(small, j + 1) for j in range(m)], axis=1)
        # In the Lanczos basis y is the first unit vector.
        scores, triangle = np.linalg.qr(powers[..., 0].transpose(0, 2, 1))
        singular = (np.diagonal(triangle, axis1=1, axis2=2) == 0).any(axis=1)
        triangle[singular] = np.eye(m)
        inverse = np.linalg.inv(triangle)
        coef = np.einsum("wjl,wl->wj", inverse, scores[:, 0])
        residual = np.eye(small.shape[1])[0] - np.einsum("wal,wl->wa", scores, scores[:, 0])
        self._need_traces(m, wanted)
        whole = coef * self.traces[wanted, :m] / self.scale[wanted, None] ** np.arange(1, m + 1)
        inside = np.einsum("wj,wjab,wab->w", coef, powers, scores @ scores.transpose(0, 2, 1))
        duals = inverse @ scores.transpose(0, 2, 1)
        turning = np.einsum("wja,wjab,wb->w", duals, powers, residual)
        precise = ~singular & (np.finfo(float).eps * abs(whole).sum(axis=1) < LARGEST_ERROR)
        return np.where(precise, 1 + m + whole.sum(axis=1) - inside + turning, np.nan)

    def _tridiagonal(self, size: int) -> Floats:
        while len(self.diagonal) < size:
            self._lanczos_step()
        small, at = np.zeros((len(self.windows), size, size)), np.arange(size)
        small[:, at, at] = np.transpose(self.diagonal[:size])
        beside = np.transpose(self.beside[: size - 1])
        small[:, at[1:], at[:-1]] = small[:, at[:-1], at[1:]] = beside
        return small

    def _lanczos_step(self) -> None:
        windows = self.windows
        loadings = windows.covary(self.basis[-1]) / self.scale[:, None]
        if self.centre:
            loadings = windows.demean_across_series(loadings)
        vector = windows.demean(windows.project(loadings))
        self.diagonal.append(np.einsum("wt,wt->w", vector, self.basis[-1]))
        for earlier in reversed(self.basis):
            vector -= np.einsum("wt,wt->w", vector, earlier)[:, None] * earlier
        vector, length = _unit(vector, EXHAUSTED)
        self.basis.append(vector)
        self.beside.append(length)

    def _need_traces(self, power: int, wanted: Bools) -> None:
        """Fill ``traces`` up to ``power``; each matrix product gives two more."""
        if power > self.traces.shape[1]:
            self.traces = np.pad(self.traces, ((0, 0), (0, power + 1)), constant_values=np.nan)
        for w in np.flatnonzero(wanted & np.isnan(self.traces[:, power - 1])).tolist():
            panel = self.windows.standardized(w)[: self.windows.n_train[w]]
            if not (varies := self.windows.varies[w]).all():
                panel = panel[:, varies]
            # As products, these means take a fraction of the time of NumPy's own.
            panel -= np.full(len(panel), 1 / len(panel)) @ panel
            if self.centre:
                panel -= panel @ np.full((panel.shape[1], 1), 1 / panel.shape[1])
            gram = panel @ panel.T if len(panel) < panel.shape[1] else panel.T @ panel
            found, low = [np.trace(gram), np.vdot(gram, gram)], gram
            while len(found) < power:
                high = low @ gram.T
                found += [np.vdot(low, high), np.vdot(high, high)]
                low = high
            self.traces[w, : len(found)] = found[: self.traces.shape[1]]


def _unit(vectors: Floats, shortest: float) -> tuple[Floats, Floats]:
    """The rows at unit length, and their lengths; both are zero for a row that is too short."""
    lengths = np.sqrt(np.einsum("wt,wt->w", vectors, vectors))
    kept = lengths > shortest
    return vectors / np.where(kept, lengths, np.inf)[:, None], lengths * kept
