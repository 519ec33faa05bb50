"""The interface that the vector autoregressions share: fit, simulate paths, forecast quantiles."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from mcq.arrays import Floats, Ints, Matrix, Seed, Vector
from mcq.errors import InputError, SolverError
from mcq.kernels.linalg.conditioning import independence
from mcq.kernels.series.normals import fill_normals
from mcq.kernels.series.recursive_var import propagate
from mcq.models.base import checks
from mcq.models.base.calendar import shared_calendar
from mcq.models.regression.quantreg import orthogonalise

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


class VectorModel(BaseEstimator):
    """A subclass gives ``_estimate`` and ``_draw``, both in standardised units."""

    lags: int

    def fit(self, Y: Matrix, y: object = None) -> Self:
        """Fit on a table with a row per period. The columns' order is the recursive order."""
        shared_calendar(Y=Y)
        values = checks.as_matrix(Y, "Y")
        self._fit(values, variable_names(Y, values.shape[1]), None)
        self.n_features_in_ = values.shape[1]
        return self

    def simulate(self, horizon: int, n_paths: int = 10_000, random_state: Seed = 0) -> Floats:
        """Paths (n_paths, horizon, variables) that continue the sample."""
        return self._paths(horizon, n_paths, random_state).transpose(2, 0, 1)

    def forecast(
        self,
        horizon: int,
        quantiles: float | Vector = QUANTILES,
        n_paths: int = 10_000,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """Quantiles of simulated paths: a row per horizon, a column per (variable, quantile)."""
        return self._table(self._paths(horizon, n_paths, random_state), quantiles)

    def _estimate(self, columns: Floats, dropped: int | None) -> None:
        """Fit to ``columns``: a constant, the lags, then the current values, each in a row.

        In a backtest, ``dropped`` says how many rows the window has lost since the last fit.
        """
        raise NotImplementedError

    def _draw(
        self, shape: tuple[int, int, int], rng: Generator
    ) -> tuple[Floats, Ints, Floats | float]:
        """Coefficient sets, the choice among them, and shocks, for (horizon, variables, paths)."""
        raise NotImplementedError

    def _fit(self, values: Floats, names: list[Any], dropped: int | None) -> None:
        lags, (n_rows, size) = checks.check_count(self.lags, "lags"), values.shape
        if n_rows < (needed := lags + size * (lags + 1) + 1):
            raise InputError(
                f"A VAR with {size} series and {lags} lags needs at least {needed} rows, "
                f"but there are {n_rows}."
            )
        series = values.T.copy()
        varies = (series != series[:, :1]).any(axis=1).tolist()
        if flat := [f"'{name}'" for name, moves in zip(names, varies, strict=True) if not moves]:
            raise InputError(f"A VAR needs every series to vary; see {checks.listed(flat)}.")
        self.names_, self._mean = names, series.sum(axis=1) / n_rows
        series -= self._mean[:, None]
        self._scale = np.sqrt((series * series).sum(axis=1) / n_rows)
        series /= self._scale[:, None]
        lagged = (series[:, lags - j : -j] for j in range(1, lags + 1))
        columns = np.concatenate([np.ones((1, n_rows - lags)), *lagged, series[:, lags:]])
        # The factorisation is wanted only for its error, which names the dependent columns.
        if not independence(columns) > 1e-12:
            orthogonalise(columns.T, [f"'{name}'" for name in self._regressors()], "the VAR")
        self._history = series[:, -lags:].T
        self._estimate(columns, dropped)

    def _regressors(self) -> list[str]:
        lagged = [f"{name}(-{j})" for j in range(1, self.lags + 1) for name in self.names_]
        return ["intercept", *lagged, *map(str, self.names_)]

    def _in_user_units(self, coef: Floats) -> Floats:
        """Standardised coefficients (K, P, m) as those of the series themselves."""
        means, scales = (np.tile(each, self.lags + 1) for each in (self._mean, self._scale))
        coef = coef * self._scale[:, None, None] / np.r_[1.0, scales][:, None]
        coef[:, 0] += self._mean[:, None] - means @ coef[:, 1:]
        return coef

    def _paths(self, horizon: int, n_paths: int, random_state: Seed) -> Floats:
        """(horizon, variables, paths)."""
        shape = self._shape(horizon, n_paths)
        return self._propagate(*self._draw(shape, checks.as_generator(random_state)))

    def _shape(self, horizon: int, n_paths: int) -> tuple[int, int, int]:
        self._check_fitted()
        counts = checks.check_count(horizon, "horizon"), checks.check_count(n_paths, "n_paths")
        if counts[0] * counts[1] * len(self.names_) > 5e8:
            raise InputError(f"{n_paths:,} paths of {horizon:,} periods would not fit in memory.")
        return counts[0], len(self.names_), counts[1]

    def _check_fitted(self) -> None:
        if not hasattr(self, "_history"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")

    def _path_quantiles(
        self, horizon: int, n_paths: int, rng: Generator, variables: list[int], levels: Floats
    ) -> Floats:
        """(horizon, variables, levels). Only the quantiles are put in the user's units."""
        paths = self._standard_paths(*self._draw(self._shape(horizon, n_paths), rng))
        found = np.empty((len(paths), len(variables), levels.size))
        for place, k in enumerate(variables):
            found[:, place] = path_quantiles(paths[:, k], levels) * self._scale[k] + self._mean[k]
        return found

    def _propagate(self, coef: Floats, choices: Ints, shocks: Floats | float) -> Floats:
        paths = self._standard_paths(coef, choices, shocks)
        paths *= self._scale[:, None]
        paths += self._mean[:, None]
        return paths

    def _standard_paths(self, coef: Floats, choices: Ints, shocks: Floats | float) -> Floats:
        lags = len(self._history)
        paths = np.empty((lags + len(choices), *choices.shape[1:]))
        paths[:lags], paths[lags:] = self._history[:, :, None], shocks
        propagate(coef, choices, paths)
        paths = paths[lags:]
        if not np.isfinite(paths[-1]).all():
            raise SolverError("The fitted model is explosive: some paths overflow at this horizon.")
        return paths

    def _table(self, paths: Floats, quantiles: float | Vector) -> pd.DataFrame:
        levels = checks.check_quantiles(quantiles).ravel()
        labels = pd.MultiIndex.from_product([self.names_, levels], names=["variable", "quantile"])
        horizons = pd.RangeIndex(1, len(paths) + 1, name="horizon")
        return pd.DataFrame(path_quantiles(paths, levels).reshape(len(paths), -1), horizons, labels)


def normals(shape: tuple[int, ...], rng: Generator) -> Floats:
    """``rng.standard_normal(shape)``, in half the time."""
    draws = np.empty(shape)
    with rng.bit_generator.lock:
        fill_normals(draws.reshape(-1), rng)
    return draws


def path_quantiles(paths: Floats, levels: Floats) -> Floats:
    """Order statistic ``ceil(level * n)`` of the last axis, as everywhere in mcq."""
    ranks = np.maximum(np.ceil(levels * paths.shape[-1] - 1e-9).astype(int) - 1, 0)
    return np.sort(paths)[..., ranks]


def variable_names(Y: Matrix, count: int) -> list[Any]:
    if isinstance(Y, pd.Series) and Y.name is not None:
        return [Y.name]
    if not isinstance(Y, pd.DataFrame):
        return list(range(count))
    if not Y.columns.is_unique:
        raise InputError(f"Y has two columns named {Y.columns[Y.columns.duplicated()][0]!r}.")
    return list(Y.columns)
