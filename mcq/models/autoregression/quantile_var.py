"""The recursive quantile VAR. Chavleishvili and Manganelli (2021), as in Surprenant (2025)."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from mcq.arrays import Floats, Ints, Seed, Vector
from mcq.errors import InputError
from mcq.kernels.series.recursive_var import fit_grid
from mcq.kernels.solver.vertex import FREE
from mcq.models.autoregression.vector_model import QUANTILES, VectorModel
from mcq.models.base import checks
from mcq.models.regression.quantreg import raise_unless_optimal

# A path is explosive once it is this many sample ranges from the mean.
EXPLOSIVE = 10.0
GROWTH_STEPS = 400
# For each variable, its quantile in the first periods; None leaves one free.
Scenario = Mapping[Any, float | Vector | Sequence[float | None]]


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """Where a quantile VAR strains. Crossings are shares of neighbouring quantiles."""

    crossing_in_sample: pd.Series
    crossing_at_origin: pd.Series
    variance_growth: float
    explosive_share: float

    def __repr__(self) -> str:
        crossings = (
            f"  {name}: {inside:.1%} in sample, {self.crossing_at_origin[name]:.1%} at the origin"
            for name, inside in self.crossing_in_sample.items()
        )
        verdict = "stable" if self.variance_growth < 1 else "not stable"
        return "\n".join(
            [
                "Neighbouring quantiles that cross (simulated forecasts never do):",
                *crossings,
                f"Long-run growth of the variance: {self.variance_growth:.3f} a period, {verdict}.",
                f"Paths beyond {EXPLOSIVE:g} times the sample's range: {self.explosive_share:.2%}.",
            ]
        )


class QuantileVAR(VectorModel):
    """Each variable's quantiles are linear in the lags and in the variables ordered before it.

    Every equation is fitted at the quantiles ``(k - 0.5) / n_quantiles``. A path takes, for each
    period and equation, the coefficients of a quantile drawn uniformly from that grid.

    After ``fit``: ``names_``, ``quantiles_``, and ``coef_``, with a row per (equation, quantile).
    """

    def __init__(self, lags: int = 1, *, n_quantiles: int = 100) -> None:
        self.lags = lags
        self.n_quantiles = n_quantiles

    @property
    def coef_(self) -> pd.DataFrame:
        self._check_fitted()
        coef = self._in_user_units(self._coef).transpose(0, 2, 1)[:, :, :-1]
        rows = pd.MultiIndex.from_product([self.names_, self.quantiles_])
        table = pd.DataFrame(coef.reshape(len(rows), -1), rows, self._regressors()[:-1])
        return table.rename_axis(["equation", "quantile"])

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        random_state: Seed = 0,
        *,
        scenario: Scenario | None = None,
    ) -> Floats:
        """Paths (n_paths, horizon, variables). See ``forecast`` for ``scenario``."""
        return self._under(scenario, horizon, n_paths, random_state).transpose(2, 0, 1)

    def forecast(
        self,
        horizon: int,
        quantiles: float | Vector = QUANTILES,
        n_paths: int = 10_000,
        random_state: Seed = 0,
        *,
        scenario: Scenario | None = None,
    ) -> pd.DataFrame:
        """Quantiles of simulated paths: a row per horizon, a column per (variable, quantile).

        A ``scenario`` such as ``{"NFCI": [0.95, 0.95, 0.9]}`` holds a variable's equation at the
        nearest grid quantile in the first periods; None leaves a period free.
        """
        return self._table(self._under(scenario, horizon, n_paths, random_state), quantiles)

    def impulse_response(
        self,
        shock: Hashable,
        horizon: int = 12,
        quantiles: float | Vector = QUANTILES,
        *,
        size: float | None = None,
        n_paths: int = 10_000,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """How each forecast quantile moves when ``size`` is added to ``shock`` in the first period.

        By default the size is the standard deviation of that equation's median residuals. Both
        forecasts use the same draws.
        """
        shape = self._shape(horizon, n_paths)
        coef, choices, _ = self._draw(shape, checks.as_generator(random_state))
        k, impulse = self._position(shock), np.zeros((*shape[:2], 1))
        if size is None:
            middle = coef[k, :, self.quantiles_.size // 2]
            impulse[0, k] = np.std(self._columns[k - shape[1]] - middle @ self._columns)
        else:
            if (given := checks.as_floats(size, "size")).size != 1:
                raise InputError(f"size must be a single number, not {size!r}.")
            impulse[0, k] = given.item() / self._scale[k]
        shocked, calm = (self._propagate(coef, choices, each) for each in (impulse, 0.0))
        return self._table(shocked, quantiles) - self._table(calm, quantiles)

    def diagnostics(
        self, horizon: int = 12, *, n_paths: int = 10_000, random_state: Seed = 0
    ) -> Diagnostics:
        """Quantile crossing, the growth of the variance, and the share of explosive paths."""
        paths = self._paths(horizon, n_paths, random_state)
        size, gaps = len(self.names_), np.diff(self._coef, axis=2)
        latest = np.r_[1.0, self._history[::-1].ravel(), np.zeros(size)]
        for k in range(size):
            latest[k - size] = np.median(latest @ self._coef[k])
        reach = EXPLOSIVE * np.ptp(self._columns[-size:], axis=1) * self._scale
        wild = np.abs(paths - self._mean[:, None]) > reach[:, None]
        return Diagnostics(
            pd.Series([(self._columns.T @ each < -1e-9).mean() for each in gaps], self.names_),
            pd.Series((latest @ gaps < -1e-9).mean(axis=1), self.names_),
            _variance_growth(self._coef[:, 1:]),
            float(wild.any(axis=(0, 1)).mean()),
        )

    def _estimate(self, columns: Floats, dropped: int | None) -> None:
        count = checks.check_count(self.n_quantiles, "n_quantiles", least=2)
        self.quantiles_, self._columns = (np.arange(count) + 0.5) / count, columns
        if dropped is None:
            self._bases = np.full((len(self.names_), count, len(columns)), FREE)
        self._bases -= dropped or 0
        self._coef, status = fit_grid(columns, self.quantiles_, self._bases)
        raise_unless_optimal(status)

    def _draw(
        self, shape: tuple[int, int, int], rng: Generator
    ) -> tuple[Floats, Ints, Floats | float]:
        return self._coef, rng.integers(self.quantiles_.size, size=shape, dtype=np.uint32), 0.0

    def _under(
        self, scenario: Scenario | None, horizon: int, n_paths: int, random_state: Seed
    ) -> Floats:
        shape = self._shape(horizon, n_paths)
        coef, choices, _ = self._draw(shape, checks.as_generator(random_state))
        if not isinstance(scenario, Mapping | None):
            raise InputError('A scenario maps variables to quantiles, as in {"NFCI": [0.95, 0.9]}.')
        for name, path in (scenario or {}).items():
            k, levels = self._position(name), np.atleast_1d(np.array(path, dtype=object))
            if levels.ndim > 1:
                raise InputError(f"The scenario for {name!r} must be a flat list of quantiles.")
            if len(levels) > horizon:
                raise InputError(
                    f"The scenario for {name!r} is longer than the horizon, {horizon}."
                )
            for h, level in enumerate(levels):
                if not pd.isna(level):
                    # A level midway between two grid points takes the outer one.
                    level = checks.check_quantile(level)
                    gaps = np.abs(self.quantiles_ - level - 1e-9 * np.sign(level - 0.5 - 1e-12))
                    choices[h, k] = gaps.argmin()
        return self._propagate(coef, choices, 0.0)

    def _position(self, name: Hashable) -> int:
        if name not in self.names_:
            raise InputError(f"{name!r} is not a variable; they are {checks.listed(self.names_)}.")
        return self.names_.index(name)


def _variance_growth(slopes: Floats) -> float:
    """The spectral radius of E[A (x) A] for the random companion matrix A, by power iteration."""
    size, width, count = slopes.shape
    past = width - size
    means, squares = slopes.mean(axis=2), slopes @ slopes.transpose(0, 2, 1) / count
    moments, growth = np.eye(width), []
    order = np.r_[past:width, :past]
    for _ in range(GROWTH_STEPS):
        for k in range(size):
            own = np.vdot(squares[k], moments)
            moments[past + k] = moments[:, past + k] = means[k] @ moments
            moments[past + k, past + k] = own
        moments = moments[np.ix_(order, order)]
        growth.append(np.trace(moments[:past, :past]))
        if growth[-1] == 0:
            return 0.0
        moments /= growth[-1]
    return float(np.exp(np.log(growth[GROWTH_STEPS // 2 :]).mean()))
