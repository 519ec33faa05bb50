"""Quantile factor analysis. Chen, Dolado and Gonzalo (2021)."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from mcq.arrays import Floats, Matrix, Seed
from mcq.errors import ConvergenceWarning, FewerFactorsWarning, InputError, SolverError
from mcq.kernels.solver.smoothed import newton_each
from mcq.models.base.checks import (
    as_generator,
    check_choice,
    check_count,
    check_number,
    check_quantile,
    listed,
    row_label,
)
from mcq.models.factors import iqr
from mcq.models.factors.criteria import (
    MEAN_CRITERIA,
    QUANTILE_CRITERIA,
    ceiling,
    count_or_criterion,
    penalty,
    warn_at_ceiling,
)
from mcq.models.factors.factor_model import FactorModel, check_room
from mcq.models.factors.principal_factors import (
    PrincipalFactors,
    least_squares_factors,
    mean_factors,
)
from mcq.models.factors.standard_errors import FactorErrors, factor_errors, smoothing_bandwidth


class QuantileFactorModel(FactorModel):
    """Factors and loadings that minimise the mean check loss of ``X - factors @ loadings.T``.

    There is no intercept, and NaN marks a missing cell. The factors satisfy F'F / T = I, and L'L
    is diagonal and falling. Each sign makes the cubes of the loadings sum to a positive number.

    Parameters
    ----------
    n_factors
        A number; ``"rank"``, which fits ``max_factors`` and counts those whose mean squared
        loading exceeds ``min(N, T) ** (-1/3)`` of the first's; or ``"IC"``, which fits each count
        and minimises the loss plus Bai and Ng's PCp1 penalty in units of the last loss.
    method
        ``"iqr"``, iterative quantile regression; ``"smoothed"``, which goes on from there to the
        estimator of Section 4 and has ``standard_errors``; or ``"two-step"``, quantile regressions
        on principal components (Remark 4.5), which takes the criteria of ``PrincipalFactors``.
    standardize
        Centre and scale each series first. Do so unless the series share their units.
    n_init, random_state
        The number of random starts, of which the best is kept, and their seed or Generator.
    tol, max_iter
        Sweeps stop when the mean loss falls by under ``tol`` times the panel's median absolute
        deviation, or at ``max_iter`` with a warning.
    bandwidth
        The smoothing bandwidth h, as a multiple of the default: ``2 s min(N, T) ** (-1/7)``,
        where s is a robust standard deviation of the residuals.

    After ``fit``: ``factors_`` (T, k), ``loadings_`` (N, k), ``n_factors_``, ``loss_``,
    ``loss_path_`` by sweep, ``start_losses_``, ``n_iter_``, ``converged_``, and ``criterion_``:
    the values behind a chosen count.
    """

    _takes_missing = True

    def __init__(
        self,
        quantile: float = 0.5,
        n_factors: int | str = "rank",
        *,
        max_factors: int = 8,
        method: str = "iqr",
        standardize: bool = False,
        n_init: int = 5,
        tol: float = 1e-6,
        max_iter: int = 500,
        bandwidth: float = 1.0,
        random_state: Seed = 0,
    ) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.method = method
        self.standardize = standardize
        self.n_init = n_init
        self.tol = tol
        self.max_iter = max_iter
        self.bandwidth = bandwidth
        self.random_state = random_state

    def standard_errors(self, bandwidth: float | None = None) -> FactorErrors:
        """Standard errors with pointwise confidence bands. Needs ``method="smoothed"``.

        They allow for the fit's pull on its own residuals, and for noise that is correlated over
        time or between some series. Naming a ``bandwidth`` gives those of Remark 4.4, which do
        not, and are too small in the tails; it is a multiple of ``2.34 s min(N, T) ** -0.2``.
        """
        if getattr(self, "_residuals", None) is None:
            raise InputError('Standard errors need a fit with method="smoothed".')
        if bandwidth is not None:
            bandwidth = check_number(bandwidth, "bandwidth", positive=True)
        return factor_errors(self, bandwidth)

    def _extract(self, Z: Floats, X: Any) -> tuple[Floats, Floats]:
        check_choice(self.method, "method", ("iqr", "smoothed", "two-step"))
        panel, quantile = iqr.Panel(Z), check_quantile(self.quantile)
        self.criterion_: Floats | None = None
        self._residuals: Floats | None = None
        if self.method == "two-step":
            fit = self._two_step(panel, quantile)
        else:
            wanted, counted = self._count(panel, X)
            fit = counted or self._fitter(panel, X, wanted)(wanted)
            if (found := fit.factors.shape[1]) < wanted:
                message = f"{found} of {wanted} factors were used: the others have zero loadings."
                warnings.warn(message, FewerFactorsWarning, stacklevel=3)
        if self.method == "smoothed":
            multiple = check_number(self.bandwidth, "bandwidth", positive=True)
            self._h = multiple * smoothing_bandwidth(Z - fit.factors @ fit.loadings.T, panel.scale)
            fit = iqr.smoothed(panel, quantile, fit, self._h, self.tol / 100, self.max_iter)
            self._residuals = Z - fit.factors @ fit.loadings.T
            self._warn_unless_converged(fit)
        self.loss_path_, self.start_losses_ = fit.losses, np.array(fit.start_losses)
        self.loss_, self.n_iter_ = float(fit.losses[-1]), fit.losses.size
        self.converged_ = fit.converged
        return fit.factors, fit.loadings

    def _count(self, panel: iqr.Panel, X: Any) -> tuple[int, iqr.Fit | None]:
        """The number of factors, and the fit with that many if counting has made it."""
        self._rng = as_generator(self.random_state)
        wanted = count_or_criterion(self.n_factors, QUANTILE_CRITERIA)
        if not isinstance(wanted, str):
            return wanted, None
        most = ceiling(self.max_factors, *panel.X.shape)
        fit_with = self._fitter(panel, X, most)
        fits = {most: fit_with(most)}
        if wanted == "rank":
            self.criterion_ = strengths = fits[most].strengths
            threshold = strengths[0] * min(panel.X.shape) ** (-1 / 3)
            count = int(np.count_nonzero(strengths > threshold))
        else:
            fits |= {k: fit_with(k) for k in range(1, most)}
            losses = np.array([fits[k].losses[-1] for k in sorted(fits)])
            price = max(losses[-1], 1e-12 * panel.scale) * penalty("1", *panel.X.shape)
            self.criterion_ = scores = losses + price * np.arange(1, most + 1)
            count = int(scores.argmin()) + 1
        warn_at_ceiling(wanted, count, most)
        return count, fits.get(count)

    def _fitter(self, panel: iqr.Panel, X: Any, most: int) -> Any:
        check_room(most, panel.X)
        self._check_observed(panel, X, most)
        fit_with = partial(
            iqr.best_of_starts,
            panel,
            check_quantile(self.quantile),
            n_init=check_count(self.n_init, "n_init"),
            tol=check_number(self.tol, "tol"),
            max_iter=check_count(self.max_iter, "max_iter"),
            rng=self._rng,
        )
        return lambda k: self._warn_unless_converged(fit_with(k))

    def _two_step(self, panel: iqr.Panel, quantile: float) -> iqr.Fit:
        if not panel.observed.all():
            raise InputError('method="two-step" needs a complete panel; "iqr" takes missing cells.')
        wanted = count_or_criterion(self.n_factors)
        factors, self._mean_loadings = mean_factors(panel.X, wanted, self.max_factors)
        loadings, loss = iqr.quantile_coefficients(factors, panel.series, quantile)
        return iqr.Fit(factors, loadings, np.array([loss / panel.n_cells]))

    def _factors_of(self, Z: Floats, X: Any) -> Floats:
        panel = iqr.Panel(Z)
        if self.method == "two-step":
            if not panel.observed.all():
                raise InputError('method="two-step" needs complete rows.')
            return least_squares_factors(Z, self._mean_loadings)
        _check_periods(panel, X, self.n_factors_)
        quantile = float(self.quantile)
        try:
            factors = iqr.quantile_coefficients(self._loadings, panel.periods, quantile)[0]
        except SolverError:
            _check_identified(Z, X, self._loadings, quantile)
            raise
        columns, loss = self._loadings.T.copy(), np.inf
        for _ in range(self.max_iter if self.method == "smoothed" else 0):
            before, loss = loss, newton_each(columns, *panel.periods, quantile, self._h, factors)
            if before - loss <= 1e-12 * abs(loss):
                break
        return factors

    def _check_observed(self, panel: iqr.Panel, X: Any, k: int) -> None:
        _check_periods(panel, X, k)
        if short := [self._kept_names[j] for j in np.flatnonzero(panel.observed.sum(axis=0) < k)]:
            raise InputError(f"{k} factors need {k} values in every series; see {listed(short)}.")

    def _warn_unless_converged(self, fit: iqr.Fit) -> iqr.Fit:
        if not fit.converged:
            message = f"The loss was still falling at max_iter={self.max_iter} sweeps."
            warnings.warn(message, ConvergenceWarning, stacklevel=5)
        return fit


def count_factors(X: Matrix, criterion: str = "ICp2", **options: Any) -> int:
    """The number of factors by one criterion, without the final fit.

    ``options`` go to ``QuantileFactorModel`` for ``"rank"`` and ``"IC"``, and to
    ``PrincipalFactors`` for the others. Only the latter standardises by default.
    """
    names = {name.lower(): name for name in MEAN_CRITERIA + QUANTILE_CRITERIA}
    if (name := names.get(str(criterion).lower())) is None:
        raise InputError(
            f"criterion must be one of {', '.join(names.values())}, not {criterion!r}."
        )
    known = ["max_factors", "standardize"]
    if name in QUANTILE_CRITERIA:
        known += ["quantile", "n_init", "tol", "max_iter", "random_state"]
    if unknown := [option for option in options if option not in known]:
        raise InputError(f"{name} takes the options {listed(known)}; not {listed(unknown)}.")
    if name in MEAN_CRITERIA:
        return PrincipalFactors(name, **options).fit(X).n_factors_
    model = QuantileFactorModel(n_factors=name, **options)
    return model._count(iqr.Panel(model._prepare(X)), X)[0]


def _check_periods(panel: iqr.Panel, X: Any, k: int) -> None:
    if short := [row_label(X, t) for t in np.flatnonzero(panel.observed.sum(axis=1) < k).tolist()]:
        raise InputError(f"{k} factors need {k} series in every period; see {listed(short)}.")


def _check_identified(Z: Floats, X: Any, loadings: Floats, quantile: float) -> None:
    """Name the periods on which the solver fails, by giving it one at a time."""
    failed = []
    for t in range(len(Z)):
        try:
            iqr.quantile_coefficients(loadings, iqr.Panel(Z[t : t + 1]).periods, quantile)
        except SolverError:
            failed.append(row_label(X, t))
    if failed:
        raise InputError(
            f"The series observed at {listed(failed)} have collinear loadings, so they do not "
            f"determine {loadings.shape[1]} factors. Drop those rows or observe more series."
        ) from None
