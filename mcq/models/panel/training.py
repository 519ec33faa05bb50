"""The checked data of one fit, and what a fit keeps of its controls."""

from dataclasses import dataclass

import numpy as np

from mcq.arrays import Floats
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import NetWindows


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
