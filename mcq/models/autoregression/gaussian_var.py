"""The least-squares VAR, with Gaussian or GARCH shocks. Surprenant (2025), Section 3.1."""

import warnings

import numpy as np
import pandas as pd
from numpy.random import Generator

from mcq.arrays import Floats, Ints
from mcq.errors import ConvergenceWarning
from mcq.kernels.series.garch import fit_garch, log_likelihood, scale_shocks
from mcq.models.autoregression.vector_model import VectorModel, normals


class GaussianVAR(VectorModel):
    """A VAR by least squares, whose paths have normal shocks and treat the estimates as known.

    After ``fit``: ``names_``, ``coef_`` with a row per equation, and the shocks' ``covariance_``.
    """

    def __init__(self, lags: int = 1) -> None:
        self.lags = lags

    @property
    def coef_(self) -> pd.DataFrame:
        self._check_fitted()
        past = -len(self.names_)
        coef = self._in_user_units(self._coef)[:, :past, 0]
        return pd.DataFrame(coef, self.names_, self._regressors()[:past])

    @property
    def covariance_(self) -> pd.DataFrame:
        self._check_fitted()
        root = self._scale[:, None] * self._root
        return pd.DataFrame(root @ root.T, self.names_, self.names_)

    def _estimate(self, columns: Floats, dropped: int | None) -> None:
        size = len(self.names_)
        design, current = columns[:-size], columns[-size:]
        coef = np.linalg.lstsq(design.T, current.T)[0].T
        self._residuals = current - coef @ design
        freedom = design.shape[1] - len(design)
        self._root = np.linalg.cholesky(self._residuals @ self._residuals.T / freedom)
        self._coef = np.zeros((size, len(columns), 1))
        self._coef[:, :-size, 0] = coef

    def _draw(
        self, shape: tuple[int, int, int], rng: Generator
    ) -> tuple[Floats, Ints, Floats | float]:
        return self._coef, np.zeros(shape, np.uint32), self._root @ self._structural(shape, rng)

    def _structural(self, shape: tuple[int, int, int], rng: Generator) -> Floats:
        return normals(shape, rng)


class GarchVAR(GaussianVAR):
    """``GaussianVAR``, with each Cholesky shock a unit-variance GARCH(1, 1) by maximum likelihood.

    ``h_t = 1 - alpha - beta + alpha e_{t-1}^2 + beta h_{t-1}``, from ``h_1 = 1``. After ``fit``,
    also ``alpha_``, ``beta_`` and ``log_likelihood_``, by shock.
    """

    def _estimate(self, columns: Floats, dropped: int | None) -> None:
        super()._estimate(columns, dropped)
        found = []
        for name, shocks in zip(self.names_, self._shocks(), strict=True):
            alpha, beta, settled = fit_garch(shocks)
            found.append((alpha, beta, *log_likelihood(shocks, alpha, beta)))
            if not settled:
                message = f"The GARCH search for the shock to {name!r} reached its cap."
                warnings.warn(message, ConvergenceWarning, stacklevel=4)
        self.alpha_, self.beta_, self.log_likelihood_, self._next = np.array(found).T

    def _shocks(self) -> Floats:
        return np.ascontiguousarray(np.linalg.solve(self._root, self._residuals))

    def _structural(self, shape: tuple[int, int, int], rng: Generator) -> Floats:
        shocks = normals(shape, rng)
        for k, fit in enumerate(zip(self.alpha_, self.beta_, self._next, strict=True)):
            scale_shocks(shocks, k, *fit)
        return shocks
