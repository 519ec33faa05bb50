"""The checked data of one fit, and what a fit keeps of its controls."""

from dataclasses import dataclass, replace

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.errors import InputError
from mcq.models.base.shifts import shift_steps, shifted_targets, spanning_basis
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import NetWindows
from mcq.models.panel.gaps import net_of


@dataclass(frozen=True)
class Training:
    """``X`` and ``controls`` hold every known row; ``y`` and ``proxies`` the first of them."""

    X: Floats
    y: Floats
    proxies: Floats | None = None
    controls: Floats | None = None
    names: tuple[str, ...] = ()
    control_names: tuple[str, ...] = ()

    def windows(self, standardize: bool) -> Windows:
        plain = Windows.whole(self.X, self.y.size, standardize, self.names)
        if self.controls is None:
            return plain
        return NetWindows(plain, self.controls, self.control_names)

    def regressors(self) -> Floats:
        """The training rows of ``X``, beside those of any controls."""
        columns = [self.X] if self.controls is None else [self.X, self.controls]
        return np.hstack(columns)[: self.y.size]

    def take(self, rows: Ints) -> "Training":
        """With these training rows, and all the rows that have no target."""
        known = np.r_[rows, self.y.size : len(self.X)]
        proxies = None if self.proxies is None else self.proxies[rows]
        controls = None if self.controls is None else self.controls[known]
        return Training(self.X[known], self.y[rows], proxies, controls)

    def complete(self) -> "Training":
        """If there are gaps, the training rows alone, in which a series with gaps is flat."""
        if not np.isnan(self.X).any():
            return self
        X, n = self.X[: self.y.size], self.y.size
        controls = None if self.controls is None else self.controls[:n]
        return replace(self, X=np.where(np.isnan(X).any(axis=0), 0.0, X), controls=controls)

    def net(self) -> "Training":
        """With the series, the target and the proxies net of the controls, if there are any."""
        if self.controls is None:
            return self
        n = self.y.size
        basis = spanning_basis(self.controls, n)
        y = net_of(basis[:n], self.y[:, None], n)[1][:, 0]
        proxies = None if self.proxies is None else net_of(basis[:n], self.proxies, n)[1]
        return Training(net_of(basis, self.X, n)[1], y, proxies, self.controls)

    def shifted(self, n_shifts: int, factors: Floats | None = None) -> list["Training"]:
        """Samples under the null, from ``net`` data. What ``factors`` explain stays in place.

        The controls move with the target, whose own lags they may be, and so does the part of each
        proxy that the target explains.
        """
        n, centred = self.y.size, self.y - self.y.mean()
        if not np.ptp(self.y):
            cause = "is constant" if self.controls is None else "is fitted exactly by the controls"
            raise InputError(f"y {cause}, so there is nothing to predict.")
        kept = [columns[:n] for columns in (self.controls, factors) if columns is not None]
        targets = shifted_targets(self.y, self.X[:n], np.hstack(kept) if kept else None, n_shifts)
        samples = []
        for step, y in zip(shift_steps(n, n_shifts), targets, strict=True):
            proxies, controls = self.proxies, self.controls
            if proxies is not None:
                proxies = proxies + np.outer(y - self.y, centred @ proxies / (centred @ centred))
            if controls is not None:
                controls = np.vstack([np.roll(controls[:n], step, axis=0), controls[n:]])
            samples.append(Training(self.X, y, proxies, controls))
        return samples

    def padded(self) -> tuple[Floats, Floats | None]:
        """``y`` and ``proxies``, with zeros in the rows that have no target."""
        padding = (0, len(self.X) - self.y.size)
        proxies = None if self.proxies is None else np.pad(self.proxies, (padding, (0, 0)))
        return np.pad(self.y, padding), proxies


@dataclass(frozen=True)
class FittedControls:
    """The slopes of the series (c, N), and of the last pass (c,), on the centred controls."""

    mean: Floats
    on_panel: Floats
    on_target: Floats

    @classmethod
    def of(cls, windows: NetWindows, last_pass: Floats) -> "FittedControls":
        """From the first window, and the last pass's slopes on the part of its basis in use."""
        rotation = windows.rotation[0]
        on_target = last_pass @ rotation[windows.used[0]]
        return cls(windows.control_means[0], rotation.T @ windows.slopes[0], on_target)
