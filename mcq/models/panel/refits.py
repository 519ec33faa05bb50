"""A linear panel forecaster fitted again, without its checks: to other rows, or another target."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.errors import McqWarning
from mcq.models.base.sharing import shared_work
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import NetWindow, NetWindows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits
from mcq.models.panel.training import FittedControls, Training


@dataclass(frozen=True)
class Line:
    """A fit's intercept, and its slopes on the series followed by any controls."""

    intercept: float
    slopes: Floats
    n_factors: int

    def at(self, rows: Floats) -> Floats:
        return self.intercept + rows @ self.slopes


@contextmanager
def quietly() -> Iterator[None]:
    """Refits repeat the fit's own warnings, and their shared work is of no use afterwards."""
    with shared_work(), warnings.catch_warnings():
        warnings.simplefilter("ignore", McqWarning)
        yield


def refit(model: PanelForecaster, data: Training, rows: Ints) -> Line:
    """The fit on these training rows. The rows without a target stay as they are."""
    data = data.take(rows)
    with quietly():
        given = data.windows(bool(model.standardize))
        windows, (y, proxies) = _alone(given), data.padded()
        fits = model._fit_windows(windows, y, proxies)
    slopes = fits.series_coef()[0] * windows.units[0]
    intercept = fits.coef[0, 0] - (windows.level + windows.means[0]) @ slopes
    if isinstance(given, NetWindows) and isinstance(windows, NetWindow):
        fitted = FittedControls.of(given, fits.control_coef(windows, y)[0])
        on_controls = fitted.on_target - fitted.on_panel @ slopes
        intercept, slopes = intercept - fitted.mean @ on_controls, np.r_[slopes, on_controls]
    return Line(float(intercept), slopes, int(fits.n_factors[0]))


def fits_to(
    model: PanelForecaster, samples: list[Training]
) -> Iterator[tuple[Windows, Floats, WindowFits]]:
    """The window, padded target and fit for each sample, all of one ``X``. Use it ``quietly``."""
    plain = Windows.whole(samples[0].X, samples[0].y.size, bool(model.standardize))
    for sample in samples:
        y, proxies = sample.padded()
        if sample.controls is None:
            yield plain, y, model._fit_windows(plain, y, proxies)
        else:
            with shared_work():
                windows = NetWindows(plain, sample.controls).alone(0)
                fits = model._fit_windows(windows, y, proxies)
            yield windows, y, fits


def _alone(windows: Windows) -> Windows:
    return windows.alone(0) if isinstance(windows, NetWindows) else windows
