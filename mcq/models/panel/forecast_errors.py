"""The parts of a forecast's distance from the true conditional mean or quantile.

The estimates move from sample to sample; the new row's factors hold noise; and the factors in use
miss some of the signal. Each function gives one part, as a variance.
"""

import warnings
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from mcq.arrays import Floats
from mcq.errors import FewerFactorsWarning, InputError, McqWarning
from mcq.models.base.resampling import block_indices
from mcq.models.base.shifts import least_squares_fit
from mcq.models.factors.principal_factors import mean_factors
from mcq.models.panel.forecaster import PanelForecaster
from mcq.models.panel.refits import quietly, refit
from mcq.models.panel.training import Training

FOLDS = 5
# Noise counts as at most this share of the forecasts' variance, where it is corrected for.
NOISIEST = 0.75
ROWS_PER_COMPONENT = 6
# In standard errors: missed signal this large is no accident.
CLEARLY_MISSED = 4.0
# A fit without a fifth shares most of the whole fit's error, so their distance understates it.
# Simulations with weak factors set this multiple, and the share of the forecasts' variance beyond
# which that distance marks an interval as unreliable.
UNSEEN, UNSTABLE = 1.5, 0.2


class ForecastErrors:
    """For a fitted linear forecaster and its training data."""

    def __init__(self, model: PanelForecaster, data: Training) -> None:
        self.model, self.data, self.n = model, data, data.y.size
        self.line = refit(model, data, np.arange(self.n))
        self.rows = data.regressors()
        self.residuals = data.y - self.line.at(self.rows)
        panel = data.X[: self.n] - data.X[: self.n].mean(axis=0)
        if data.controls is not None:
            panel = panel - least_squares_fit(panel, data.controls[: self.n])
        spread, raw = panel.std(axis=0), data.X[: self.n].std(axis=0)
        kept = spread > 1e-7 * raw + 1e-13 * abs(data.X[0])
        self.panel = panel[:, kept] / spread[kept]
        self.slopes = (self.line.slopes[: kept.size] * spread)[kept]
        self.factors = panel @ model.weights_

    def bootstrap(
        self, rows: Floats, n_draws: int, block_length: int, rng: np.random.Generator
    ) -> Floats:
        """(draws, rows): forecasts from refits to circular blocks of the training periods."""
        draws = block_indices(rng, self.n, n_draws, block_length)
        lines = [refit(self.model, self.data, chosen) for chosen in draws]
        if short := sum(line.n_factors < self.line.n_factors for line in lines):
            message = f"{short} of {n_draws} bootstrap draws used fewer factors than the fit."
            warnings.warn(message, FewerFactorsWarning, stacklevel=3)
        return np.array([line.at(rows) for line in lines])

    @cached_property
    def held_out(self) -> Floats:
        """The error for each training row of the fit without its fifth of the sample."""
        errors, periods = np.empty(self.n), np.arange(self.n)
        for block in np.array_split(periods, min(FOLDS, self.n)):
            try:
                line = refit(self.model, self.data, np.delete(periods, block))
            except InputError as error:
                message = f"{self.n} training rows are too few for an interval: without a fifth,"
                raise InputError(f"{message} {error}") from None
            errors[block] = self.data.y[block] - line.at(self.rows[block])
        return errors

    def instability(self) -> float:
        """From how far the forecast of a period moves when its fifth of the sample is left out."""
        return UNSEEN * float(np.mean((self.held_out - self.residuals) ** 2))

    def memory(self) -> float:
        """A multiple for what blocks of periods cut off of the residuals' dependence."""
        u = self.residuals - self.residuals.mean()
        return 1 + float(max(u[1:] @ u[:-1], 0.0) / (u @ u)) ** 2 if u.any() else 1.0

    def is_weak(self) -> bool:
        signal = (self.panel @ self.slopes).var()
        return bool(self.instability() / UNSEEN > UNSTABLE * signal)

    def noise(self) -> float:
        """From what the panel's common factors leave of each series, and the shrinkage it causes.

        Noise that is correlated across series counts among those factors, or in ``omitted``.
        """
        left = self.panel
        if min(left.shape) > 2:
            with quietly():
                factors, loadings = mean_factors(left, "ICp2", min(8, min(left.shape) // 3))
            left = left - factors @ loadings.T
        noise, total = self.slopes**2 @ (left**2).mean(axis=0), (self.panel @ self.slopes).var()
        corrected = noise / (1 - min(noise / total, NOISIEST)) if total else 0.0
        # The signal that shrinkage loses is in the residuals, so it cannot exceed them.
        return float(min(corrected, max(noise, self.residuals.var())))

    def omitted(self, scores: Floats) -> tuple[float, float]:
        """What the leading components beyond the factors explain of ``scores``, and its error.

        Chance explains some too: as much as they explain of the scores shifted in time.
        """
        left = self.panel - least_squares_fit(self.panel, self.factors)
        vectors, sizes, _ = np.linalg.svd(left, full_matrices=False)
        count = min(self.n // ROWS_PER_COMPONENT, (left.shape[1] + 1) // 2)
        vectors = vectors[:, :count][:, sizes[:count] > 1e-7 * np.sqrt(self.n)]
        spectra = np.fft.rfft(vectors, axis=0).conj() * np.fft.rfft(scores - scores.mean())[:, None]
        explained = (np.fft.irfft(spectra, self.n, axis=0) ** 2).sum(axis=1) / self.n
        return float(explained[0] - explained[1:].mean()), float(explained[1:].std())

    def quantile_scores(self, quantile: float) -> Floats:
        """The residuals' signs over their density at zero: they regress as errors in a quantile."""
        u = self.residuals
        free = abs(u) > 1e-9 * np.ptp(self.data.y)
        spread = min(u.std(), np.subtract(*np.quantile(u, [0.75, 0.25])) / (2 * ndtri(0.75)))
        if not (free.any() and spread > 1e-9 * np.ptp(self.data.y)):
            raise InputError("The fit is exact in half of the rows, so it has no interval.")
        width = 1.06 * spread * self.n**-0.2
        density = np.exp(-((u[free] / width) ** 2) / 2).mean() / (width * np.sqrt(2 * np.pi))
        return (quantile - (u < 0)) * free / max(density, 1 / (self.n * np.ptp(u)))


def warn_if_unreliable(
    weak: bool, missed: list[tuple[float, float]], truth: str, stacklevel: int
) -> None:
    """``missed`` holds results of ``omitted``, and ``truth`` is "mean" or "quantile"."""
    if weak:
        message = (
            "The signal is weak: the fit changes much, or fails, on periods that are left out of "
            f"it. The interval may be too narrow for the true conditional {truth} if weak factors "
            "drive y, and too wide if none do."
        )
        warnings.warn(message, McqWarning, stacklevel=stacklevel + 1)
    if any(omitted > CLEARLY_MISSED * doubt > 0 for omitted, doubt in missed):
        message = (
            f"The panel predicts y beyond these factors. The interval covers the {truth} of y "
            f"given these factors; though widened, it may cover the {truth} given the whole panel "
            "less often than it says: raise n_factors."
        )
        warnings.warn(message, McqWarning, stacklevel=stacklevel + 1)
