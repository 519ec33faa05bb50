"""A panel seen through a run of estimation windows: one for a fit, many for a backtest."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.errors import DroppedSeriesWarning, InputError
from mcq.kernels.factors.indicators import indicator_covariances
from mcq.kernels.factors.moments import window_moments
from mcq.kernels.factors.projection import BATCH, in_strips, project_windows
from mcq.kernels.linalg.lanes import LANES
from mcq.models.base.checks import listed, writable

# In standard deviations from the level of a series.
FARTHEST_ZERO = 100.0


class Windows:
    """Window w trains on rows ``starts[w]:stops[w]`` and knows ``X`` up to row ``ends[w]``.

    Each window has its own standardised panel Z, from the rows that it knows. Z is never
    formed: a product with it is one matrix product for all windows. A series that is flat in a
    window is zero in that window's Z.
    """

    def __init__(
        self,
        X: Floats,
        starts: Ints,
        stops: Ints,
        ends: Ints,
        standardize: bool,
        names: Sequence[str] = (),
    ) -> None:
        self.starts, self.stops, self.ends, self.names = starts, stops, ends, names
        self.standardize = standardize
        # Taking out the first window's level keeps sums of squares from cancelling.
        self.level = X[starts[0] : ends[0]].mean(axis=0)
        self.X = X - self.level
        moments = window_moments(self.X, self.level, starts, ends)
        self.means, self.deviations, self.varies = moments
        scales = np.where(self.varies, self.deviations, np.inf) if standardize else 1.0
        self.units: Floats = self.varies / scales
        self.n_varying: Ints = self.varies.sum(axis=1)

    @classmethod
    def whole(
        cls, X: Floats, n_train: int, standardize: bool, names: Sequence[str] = ()
    ) -> "Windows":
        """One window that trains on the first ``n_train`` rows and knows them all."""
        return cls(X, np.array([0]), np.array([n_train]), np.array([len(X)]), standardize, names)

    def __len__(self) -> int:
        return self.starts.size

    @cached_property
    def training(self) -> Bools:
        """(windows, rows): which rows each window trains on."""
        rows = np.arange(len(self.X))
        return (rows >= self.starts[:, None]) & (rows < self.stops[:, None])

    @cached_property
    def n_train(self) -> Ints:
        return self.stops - self.starts

    @cached_property
    def series(self) -> Floats:
        """(N, rows): the panel by series, from the user's own zero.

        Equally good quantile fits are told apart by their intercept, so the side on which zero
        lies must not depend on the first window. A far zero is brought nearer, for precision.
        """
        spread = self.X[self.starts[0] : self.ends[0]].std(axis=0)
        reach = np.where(self.varies[0], FARTHEST_ZERO * spread, np.inf)
        return (self.X + np.clip(self.level, -reach, reach)).T.copy()

    @cached_property
    def _training_moments(self) -> tuple[Floats, Bools]:
        means, _, varies = window_moments(self.X, self.level, self.starts, self.stops)
        return means, varies

    @cached_property
    def _strips(self) -> Floats:
        return in_strips(self.X)

    @cached_property
    def _latest(self) -> Floats:
        return (self.X[self.ends - 1] - self.means) * self.units

    @cached_property
    def varies_in_training(self) -> Bools:
        """(windows, N): which series vary over the training rows alone."""
        return self._training_moments[1] & self.varies

    def demean(self, values: Floats) -> Floats:
        """``values`` (windows, rows) or (rows,) less each training mean; zero on other rows."""
        inside = np.multiply(values, self.training, dtype=float)
        inside -= (inside.sum(axis=1) / self.n_train)[:, None]
        inside *= self.training
        return inside

    def covary(self, demeaned: Floats) -> Floats:
        """(windows, N): ``Z' z`` for each window's ``z``, which comes from ``demean``."""
        return (demeaned @ self.X) * self.units

    def covary_flags(self, flags: Bools) -> Floats:
        """``covary`` for an indicator (windows, rows) that differs little between windows."""
        means = self._training_moments[0]
        return indicator_covariances(self.X, flags & self.training, means, self.units, self.n_train)

    def project(self, weights: Floats, out: Floats | None = None) -> Floats:
        """(windows, ..., rows): ``Z @ w`` for ``weights`` (windows, ..., N), on known rows.

        The other rows hold finite numbers of no meaning. ``out`` is contiguous.
        """
        n_rows, n_series = self.X.shape
        factors = np.empty((*weights.shape[:-1], n_rows)) if out is None else out
        if len(self) == 1 or n_rows < LANES:
            raw = weights.reshape(len(self), -1, n_series) * self.units[:, None]
            factors[:] = (raw @ self.X.T - raw @ self.means[:, :, None]).reshape(factors.shape)
        elif weights.size:
            flat, work = writable(weights).reshape(-1, n_series), np.empty((BATCH, n_series + 1))
            windows = self.means, self.units, self.starts, self.ends
            project_windows(self._strips, flat, *windows, work, factors.reshape(-1, n_rows))
        return factors

    def demean_across_series(self, loadings: Floats) -> Floats:
        """``loadings`` (windows, N) less their mean over the series that vary."""
        return (loadings - (loadings.sum(axis=1) / self.n_varying)[:, None]) * self.varies

    def latest(self) -> Floats:
        """(windows, N): the last row of each window's Z. Callers share it: do not change it."""
        return self._latest

    def at_latest(self, values: Floats) -> Floats:
        """(windows, k): ``values`` (windows, k, rows) at the last row that each window knows."""
        return values[np.arange(len(self)), :, self.ends - 1]

    def standardized(self, w: int) -> Floats:
        """Window w's Z, with the rows that it knows."""
        panel = self.X[self.starts[w] : self.ends[w]] - self.means[w]
        panel *= self.units[w]
        return panel

    def check_factor_count(self, n_factors: int, series_lost: int = 0) -> None:
        """Refuse more factors than the rows and the varying series can carry."""
        rows, series = int(self.n_train.min()), int(self.n_varying.min())
        most = max(min(rows - 1, series - series_lost), 0)
        if n_factors > most:
            raise InputError(
                f"{n_factors} factors cannot come from {rows} training rows and {series} "
                f"varying series: at most {most} are possible."
            )

    def report_flat_series(self) -> None:
        if self.n_varying.min() < self.X.shape[1]:
            flat = np.flatnonzero(~self.varies.all(axis=0)).tolist()
            names = [self.names[j] if self.names else f"column {j}" for j in flat]
            count = np.count_nonzero(~self.varies.all(axis=1))
            where = f" in {count} windows, and left out of those" if len(self) > 1 else ", left out"
            message = f"Flat series{where}: {listed(names)}."
            warnings.warn(message, DroppedSeriesWarning, stacklevel=4)
