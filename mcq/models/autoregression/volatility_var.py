"""The Bayesian VAR with stochastic volatility of Chan and Eisenstat (2018)."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from mcq.arrays import Floats, Ints, Seed, Vector
from mcq.errors import InputError
from mcq.kernels.series.volatility import Prior, gibbs, scale_shocks
from mcq.models.autoregression.vector_model import VectorModel, normals
from mcq.models.base import checks

# Prior variances, with each series in units of its own autoregression's residuals.
INTERCEPT, CONTEMPORANEOUS, FIRST_LOG_VARIANCE = 100.0, 10.0, 10.0
SHAPE = 5.0  # of the inverse gamma prior for the variance of a log variance's step
OFFSET = 1e-4


class StochasticVolatilityVAR(VectorModel):
    """A recursive VAR whose shocks' log variances are random walks, by Gibbs sampling.

    The Minnesota prior centres each variable's own first lag on ``prior_mean`` (one value, or one
    per variable: 1 for a random walk, 0 for white noise). Lag j has a prior standard deviation of
    ``tightness / j``, times ``cross_tightness`` for other variables. Each path takes one of the
    ``n_draws`` posterior draws that follow ``burn_in``. In a backtest the chain goes on from the
    origin before, with a tenth of the burn-in.

    ``prior_step_variance`` is the prior mean of the variance of a log variance's step. Chan and
    Eisenstat's is 0.01; the default lets volatility move faster, and fans out more far ahead.

    After ``fit``: ``names_``, and the posterior means ``coef_`` (a row per equation),
    ``volatility_`` (of the last period's shocks) and ``step_variance_``.
    """

    prior_step_variance = 0.1  # for pickles older than the argument

    def __init__(
        self,
        lags: int = 1,
        *,
        prior_mean: float | Vector = 1.0,
        tightness: float = 0.2,
        cross_tightness: float = 0.5,
        prior_step_variance: float = 0.1,
        n_draws: int = 2000,
        burn_in: int = 500,
        random_state: Seed = 0,
    ) -> None:
        self.lags = lags
        self.prior_mean = prior_mean
        self.tightness = tightness
        self.cross_tightness = cross_tightness
        self.prior_step_variance = prior_step_variance
        self.n_draws = n_draws
        self.burn_in = burn_in
        self.random_state = random_state

    @property
    def coef_(self) -> pd.DataFrame:
        self._check_fitted()
        coef = self._in_user_units(self._coef).mean(axis=2)
        return pd.DataFrame(coef[:, :-1], self.names_, self._regressors()[:-1])

    def _estimate(self, columns: Floats, dropped: int | None) -> None:
        size, n = len(self.names_), columns.shape[1]
        n_draws = checks.check_count(self.n_draws, "n_draws")
        burn_in = checks.check_count(self.burn_in, "burn_in", least=0)
        step = checks.check_number(self.prior_step_variance, "prior_step_variance", positive=True)
        if dropped is None:
            self._priors = [self._prior(k, len(columns) - size + k, step) for k in range(size)]
            self._rng = checks.as_generator(self.random_state)
            self._h, self._steps = np.zeros((size, n + 1)), np.full((size, 1), step)
        else:
            kept = np.minimum(np.arange(n + 1) + dropped, self._h.shape[1] - 1)
            self._h, burn_in = np.ascontiguousarray(self._h[:, kept]), -(-burn_in // 10)
        noise = np.array([self._own_noise(columns, k) for k in range(size)])
        units = np.concatenate([[1.0], *[noise] * (self.lags + 1)])
        scaled, last = columns / units[:, None], self._steps[:, -1]
        self._coef = np.zeros((size, len(columns), n_draws))
        self._log_variance, self._steps = np.empty((2, size, n_draws))
        for k in range(size):
            p = len(columns) - size + k
            chain = self._priors[k], self._h[k], last[k], burn_in + n_draws, self._rng
            draws = gibbs(scaled[:p], scaled[p], *chain)[burn_in:].T
            self._coef[k, :p] = draws[:p] * (noise[k] / units[:p, None])
            self._log_variance[k], self._steps[k] = draws[p] + 2 * np.log(noise[k]), draws[p + 1]
        self.volatility_ = np.exp(self._log_variance / 2).mean(axis=1) * self._scale
        self.step_variance_ = self._steps.mean(axis=1)

    def _own_noise(self, columns: Floats, k: int) -> float:
        size = len(self.names_)
        own = np.concatenate([columns[:1], columns[1 + k : -size : size]])
        target = columns[k - size]
        left = target - np.linalg.solve(own @ own.T, own @ target) @ own
        return float(left @ left / left.size) ** 0.5

    def _prior(self, k: int, p: int, step: float) -> Prior:
        size, centres = len(self.names_), checks.as_floats(self.prior_mean, "prior_mean").ravel()
        if centres.size not in (1, size):
            raise InputError(f"prior_mean needs 1 or {size} values, not {centres.size}.")
        own = checks.check_number(self.tightness, "tightness", positive=True)
        cross = checks.check_number(self.cross_tightness, "cross_tightness", positive=True)
        spread = own * np.where(np.arange(size) == k, 1.0, cross)
        lagged = (spread / np.arange(1, self.lags + 1)[:, None]).ravel() ** 2
        mean = np.zeros(p)
        mean[1 + k] = centres[k % centres.size]
        precision = 1 / np.concatenate([[INTERCEPT], lagged, np.full(k, CONTEMPORANEOUS)])
        return Prior(mean, precision, FIRST_LOG_VARIANCE, SHAPE, step * (SHAPE - 1), OFFSET)

    def _draw(self, shape: tuple[int, int, int], rng: Generator) -> tuple[Floats, Ints, Floats]:
        n_draws = self._steps.shape[1]
        # Paths spread evenly over the chain, however many of each there are.
        which = (np.arange(shape[2]) * n_draws // shape[2]).astype(np.uint32)
        moves, shocks = normals((2, shape[0], shape[1] * shape[2]), rng)
        spreads = np.sqrt(self._steps).take(which, axis=1).ravel()
        scale_shocks(shocks, moves, self._log_variance.take(which, axis=1).ravel(), spreads)
        return self._coef, np.tile(which, (*shape[:2], 1)), shocks.reshape(shape)
