"""Windows whose panel is net of some controls, which also enter every regression of the target."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.errors import DroppedSeriesWarning, InputError
from mcq.kernels.factors.loadings import NEW_DIRECTION
from mcq.kernels.factors.moments import CANCELLATION, FLAT_SERIES, window_moments
from mcq.models.base.checks import listed
from mcq.models.base.windows import Windows


class ControlledWindows(Windows):
    """Z holds what least squares on the controls, over the training rows, leaves of each series.

    ``demean`` takes out the controls too, so every covariance is a partial one.
    """

    # (windows, c, rows): the controls, centred and orthonormal over each window's training rows.
    basis: Floats
    # (windows, c): false for a control that the earlier ones explain; its basis is zero.
    used: Bools

    def demean(self, values: Floats) -> Floats:
        centred = super().demean(values)
        return centred - (self._overlap(centred)[:, None] @ self.basis)[:, 0] * self.training

    def covary_flags(self, flags: Bools) -> Floats:
        return self.covary(self.demean(flags.astype(float)))

    def net_series(self, i: int) -> Floats:
        """(windows, 1, rows): series i, net of the controls and centred."""
        return self.X[:, i] - self.means[:, None, [i]]

    def control_slopes(self, values: Floats) -> Floats:
        """(windows, c): the least-squares slopes of ``values`` on ``basis``."""
        return self._overlap(super().demean(values))

    def check_factor_count(self, n_factors: int, series_lost: int = 0) -> None:
        super().check_factor_count(n_factors, series_lost)
        spare = self.n_train - 1 - self.used.sum(axis=1)
        if n_factors > spare[w := spare.argmin()]:
            raise InputError(
                f"{n_factors} factors and {self.used[w].sum()} controls cannot come from "
                f"{self.n_train[w]} training rows: at most {spare[w]} factors are possible."
            )

    def _overlap(self, centred: Floats) -> Floats:
        return (self.basis @ centred[:, :, None])[:, :, 0]


class NetWindow(ControlledWindows):
    """One window whose ``X`` is already net of the controls, so that any kernel can read it."""

    def __init__(self, X: Floats, n_train: int, standardize: bool, basis: Floats) -> None:
        super().__init__(X, np.array([0]), np.array([n_train]), np.array([len(X)]), standardize)
        self.basis, self.used = basis[None], np.ones((1, len(basis)), dtype=bool)

    def report_flat_series(self) -> None:
        """``NetWindows`` reports them: a series that the controls explain is flat here too."""


class NetWindows(ControlledWindows):
    """A run of windows, each with its own regression on the controls.

    ``X`` is the panel as given, and only the methods are net of the controls: a kernel that reads
    ``X`` needs ``alone(w)``.
    """

    def __init__(self, plain: Windows, controls: Floats, control_names: Sequence[str] = ()) -> None:
        self.__dict__.update(vars(plain))
        for cached in ("series", "varies_in_training"):
            self.__dict__.pop(cached, None)
        self.plain, self.control_names = plain, control_names
        if controls.shape[1] + 1 >= (rows := int(self.n_train.min())):
            raise InputError(f"{controls.shape[1]} controls are too many for {rows} training rows.")
        self.control_means, self.rotation, self.basis = _orthonormal(plain, controls)
        self.used = np.abs(self.rotation).max(axis=2) > 0
        inside = (self.basis * self.training[:, None]).reshape(-1, len(self.X))
        self.slopes = (inside @ self.X).reshape(len(self), -1, self.X.shape[1])
        self.training_means, deviations, _ = window_moments(
            self.X, self.level, self.starts, self.stops
        )
        self._total = deviations**2 * (self.n_train - 1)[:, None]
        self._left = self._unexplained()
        shift, squares = self._known_moments()
        self.means = self.training_means + shift
        self.deviations = np.sqrt(squares / (self.ends - self.starts - 1)[:, None])
        self.varies = plain.varies & (self.deviations > NEW_DIRECTION * plain.deviations)
        scales = np.where(self.varies, self.deviations, np.inf) if self.standardize else 1.0
        self.units, self.n_varying = self.varies / scales, self.varies.sum(axis=1)

    @cached_property
    def varies_in_training(self) -> Bools:
        left = self._left > NEW_DIRECTION**2 * self._total
        return left & self.varies & self.plain.varies_in_training

    def project(self, weights: Floats, out: Floats | None = None) -> Floats:
        raw = weights.reshape(len(self), -1, weights.shape[-1]) * self.units[:, None]
        explained = raw @ self.slopes.transpose(0, 2, 1) @ self.basis
        factors = super().project(weights, out)
        factors -= explained.reshape(factors.shape)
        return factors

    def net_series(self, i: int) -> Floats:
        return super().net_series(i) - self.slopes[:, None, :, i] @ self.basis

    def latest(self) -> Floats:
        return (self._net_rows(self.ends - 1) - self.means) * self.units

    def standardized(self, w: int) -> Floats:
        return (self._net_panel(w) - self.means[w]) * self.units[w]

    def alone(self, w: int) -> NetWindow:
        """Window w from its first row to its last known one, with the controls that it uses."""
        X = np.where(self.varies[w], self._net_panel(w), self.means[w]) + self.level
        basis = self.basis[w, self.used[w], self.starts[w] : self.ends[w]]
        return NetWindow(X, int(self.n_train[w]), self.standardize, basis)

    def report_flat_series(self) -> None:
        self.plain.report_flat_series()
        if lost := np.flatnonzero(~self.used.all(axis=0)).tolist():
            names = [self.control_names[j] if self.control_names else f"column {j}" for j in lost]
            count = np.count_nonzero(~self.used.all(axis=1))
            where = f" in {count} windows, and left out of those" if len(self) > 1 else ", left out"
            message = f"Controls that are flat or repeat earlier ones{where}: {listed(names)}."
            warnings.warn(message, DroppedSeriesWarning, stacklevel=4)

    def _net_panel(self, w: int) -> Floats:
        rows = slice(self.starts[w], self.ends[w])
        return self.X[rows] - self.basis[w, :, rows].T @ self.slopes[w]

    def _net_rows(self, rows: Ints) -> Floats:
        """(windows, N): one row for each window."""
        return (
            self.X[rows] - (self.basis[np.arange(len(self)), :, rows][:, None] @ self.slopes)[:, 0]
        )

    def _unexplained(self) -> Floats:
        """(windows, N): the residual sums of squares over the training rows."""
        left = self._total - (self.slopes**2).sum(axis=1)
        for i in np.flatnonzero((left < CANCELLATION * self._total).any(axis=0)):
            left[:, i] = (self.demean(self.X[:, i]) ** 2).sum(axis=1)
        return left

    def _known_moments(self) -> tuple[Floats, Floats]:
        """The residuals' means and centred sums of squares, with the rows that have no target."""
        sums, squares = np.zeros_like(self._left), self._left.copy()
        for ahead in range(int((self.ends - self.stops).max())):
            rows = self.stops + ahead
            residuals = self._net_rows(np.minimum(rows, self.ends - 1)) - self.training_means
            residuals *= (rows < self.ends)[:, None]
            sums += residuals
            squares += residuals**2
        means = sums / (self.ends - self.starts)[:, None]
        return means, np.maximum(squares - means * sums, 0.0)


def beside_controls(
    windows: Windows, factors: Floats, used: Bools | None = None
) -> tuple[Floats, Bools | None]:
    """``factors`` (windows, k, rows) followed by any controls, and which of them all are used."""
    if not isinstance(windows, ControlledWindows):
        return factors, used
    used = np.ones(factors.shape[:2], dtype=bool) if used is None else used
    return np.concatenate([factors, windows.basis], axis=1), np.hstack([used, windows.used])


def control_counts(windows: Windows) -> Ints | int:
    return windows.used.sum(axis=1) if isinstance(windows, ControlledWindows) else 0


def _orthonormal(windows: Windows, controls: Floats) -> tuple[Floats, Floats, Floats]:
    """Training means (windows, c), and ``rotation`` with ``basis = rotation @ centred``."""
    count, training = controls.shape[1], windows.training.astype(float)
    level = controls[windows.starts[0]]
    means = training @ (controls - level) / windows.n_train[:, None]
    basis = np.ascontiguousarray((controls - level).T) - means[:, :, None]
    rotation = np.tile(np.eye(count), (len(windows), 1, 1))
    flat = FLAT_SERIES * (abs(level) + abs(means)) * np.sqrt(windows.n_train)[:, None]
    for j in range(count):
        before = np.linalg.norm(basis[:, j] * training, axis=1)
        # The second round removes what rounding left of the first.
        for _ in range(2 if j else 0):
            overlap = (basis[:, j] * training)[:, None] @ basis[:, :j].transpose(0, 2, 1)
            basis[:, j] -= (overlap @ basis[:, :j])[:, 0]
            rotation[:, j] -= (overlap @ rotation[:, :j])[:, 0]
        after = np.linalg.norm(basis[:, j] * training, axis=1)
        new = (before > flat[:, j]) & (after > NEW_DIRECTION * before)
        length = np.where(new, after, np.inf)[:, None]
        basis[:, j] /= length
        rotation[:, j] /= length
    return means + level, rotation, basis
