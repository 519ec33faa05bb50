"""The sampling covariance of quantile-regression coefficients. Koenker (2005), Chapter 3."""

import warnings
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import ndtri

from mcq.arrays import Bools, Floats, Ints, Seed
from mcq.errors import InputError, McqWarning
from mcq.models.base.checks import as_generator, check_choice, check_count, listed
from mcq.models.base.resampling import block_indices
from mcq.models.regression.quantreg import solve_quantiles

METHODS = ("iid", "nid", "kernel", "pairs", "block")
# A residual this small beside the terms that make it is the rounding error of a zero.
ROUNDING = 1e-12


@dataclass(frozen=True)
class QuantileFit:
    """Unpenalised fits: ``design`` is (n, p), with any constant, and ``coef`` (p, quantiles)."""

    design: Floats
    target: Floats
    quantiles: Floats
    coef: Floats
    weights: Floats | None = None

    def rows(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The weighted design and target, and each quantile's residuals and rounding error."""
        # A weight multiplies a row's check loss, which is the same as multiplying the row.
        weights = np.ones(self.target.size) if self.weights is None else self.weights
        X, y = (self.design * weights[:, None])[weights > 0], (self.target * weights)[weights > 0]
        if len(X) <= X.shape[1]:
            raise InputError(
                f"Standard errors need more rows than coefficients; there are {len(X)} of each."
            )
        noise = ROUNDING * (np.abs(X) @ np.abs(self.coef)).max(axis=0)
        residuals = y[:, None] - X @ self.coef
        residuals[np.abs(residuals) <= noise] = 0.0
        if not residuals.any():
            raise InputError("The fit is exact in every row, so it has no standard errors.")
        return X, y, residuals, noise

    def covariance_roots(
        self, se: str, n_draws: int, block_length: int | None, random_state: Seed
    ) -> Floats:
        """(quantiles, p, m): each quantile's covariance is ``root @ root.T``."""
        check_choice(se, "se", METHODS)
        if block_length is not None and se != "block":
            raise InputError(f"block_length applies to se='block', not to se={se!r}.")
        X, y, residuals, noise = self.rows()
        if se in ("iid", "nid", "kernel"):
            return _analytic(X, y, self.quantiles, residuals, noise, se)
        length = 1 if se == "pairs" else block_length
        n_draws = check_count(n_draws, "n_draws", least=2)
        rows = block_indices(as_generator(random_state), len(X), n_draws, length)
        return _bootstrap(X, y, self.quantiles, rows, noise)


def check_slopes(X: Floats, residuals: Floats, quantile: float) -> Floats:
    """The check loss's slope in each row. Rows on the fit take what the optimum requires."""
    fitted = residuals == 0
    slopes = np.where(fitted, 0.0, quantile - (residuals < 0))
    slopes[fitted] = np.linalg.lstsq(X[fitted].T, -X.T @ slopes, rcond=None)[0]
    return slopes


def many_ties(residuals: Floats, p: int) -> Bools:
    """By quantile: does the fit pass through a tenth of the rows, beyond the ``p`` that it must?"""
    return np.count_nonzero(residuals == 0, axis=0) > p + len(residuals) / 10


def hall_sheather(quantile: float, n: int) -> float:
    """Hall and Sheather's (1988) bandwidth, in quantiles, for 95% limits."""
    z = ndtri(quantile)
    shape = 1.5 * normal_density(z) ** 2 / (2 * z * z + 1)
    return float((ndtri(0.975) ** 2 * shape / n) ** (1 / 3))


def _analytic(
    X: Floats, y: Floats, quantiles: Floats, residuals: Floats, noise: Floats, se: str
) -> Floats:
    """Roots of ``q (1 - q) H^-1 X'X H^-1``, where ``H = X' diag(density) X``."""
    orthonormal, triangle = np.linalg.qr(X)
    roots, narrowed, crossed = [], [], []
    for quantile, residual, tiny in zip(quantiles, residuals.T, noise, strict=True):
        width = wanted = hall_sheather(quantile, len(X))
        while se != "iid" and width >= min(quantile, 1 - quantile):
            width /= 2
        if width < wanted:
            narrowed.append(f"{quantile:g}")
        if se == "iid":
            density = _common_density(residual, X.shape[1], width, tiny)
        elif se == "kernel":
            density = _kernel_density(residual, quantile, width)
        else:
            density = _local_density(X, y, quantile, width, tiny)
            if lost := np.count_nonzero(density == 0):
                crossed.append(f"{lost} at quantile {quantile:g}")
        hessian = (orthonormal.T * density) @ orthonormal
        spectrum = np.linalg.eigvalsh(hessian)
        if not spectrum[0] > ROUNDING * spectrum[-1]:
            raise InputError(
                f"se={se!r} cannot estimate the density of y at quantile {quantile:g}: the "
                f"{len(X)} rows have too few distinct values near it. Try se='pairs'."
            )
        scale = np.sqrt(quantile * (1 - quantile))
        roots.append(scale * np.linalg.solve(triangle, np.linalg.inv(hessian)))
    if narrowed:
        _warn(
            f"{len(X)} rows are few for quantile {listed(narrowed)}: the Hall-Sheather bandwidth "
            "was halved until it fitted inside (0, 1), and the standard errors are rough."
        )
    if crossed:
        _warn(f"Rows where neighbouring fits meet or cross have zero density: {listed(crossed)}.")
    return np.array(roots)


def _common_density(residuals: Floats, p: int, width: float, tiny: float) -> Floats:
    """One over the slope of the ordered residuals nearest zero, from a median regression."""
    n, zeros = residuals.size, np.count_nonzero(residuals == 0)
    ranks = zeros + np.arange(max(p + 1, ceil(n * width)) + 1)
    if ranks[-1] >= n:
        return np.zeros(n)
    nearest = np.sort(residuals[np.argsort(np.abs(residuals), kind="stable")[ranks]])
    line = np.column_stack([np.ones(ranks.size), (ranks + 1) / (n - p)])
    sparsity = solve_quantiles(line, nearest, np.array([0.5]), None)[1, 0, 0]
    return np.full(n, 1 / sparsity if sparsity > n * tiny else 0.0)


def _local_density(X: Floats, y: Floats, quantile: float, width: float, tiny: float) -> Floats:
    """Hendricks and Koenker's (1992) quotient, from the fits on either side of the quantile."""
    coef = solve_quantiles(X, y, np.array([quantile - width, quantile + width]), None)[:, :, 0]
    spread = X @ (coef[:, 1] - coef[:, 0])
    return 2 * width / np.where(spread > tiny, spread, np.inf)


def _kernel_density(residuals: Floats, quantile: float, width: float) -> Floats:
    """Powell's (1991) estimate, with a normal kernel."""
    lower, upper = np.quantile(residuals, [0.25, 0.75])
    spread = min(residuals.std(ddof=1), (upper - lower) / 1.34)
    reach = spread * (ndtri(quantile + width) - ndtri(quantile - width))
    return normal_density(residuals / reach) / reach if reach > 0 else np.zeros(residuals.size)


def _bootstrap(X: Floats, y: Floats, quantiles: Floats, rows: Ints, noise: Floats) -> Floats:
    draws = []
    for chosen in rows:
        counts = np.bincount(chosen, minlength=len(X)).astype(float)
        try:
            draws.append(solve_quantiles(X, y, quantiles, counts)[:, :, 0])
        except InputError:
            continue  # the draw's regressors are dependent; it is counted below
    if lost := len(rows) - len(draws):
        cause = f"{lost} of {len(rows)} bootstrap draws have linearly dependent regressors"
        if len(draws) < max(lost, 2):
            raise InputError(f"{cause}: a regressor moves in too few rows.")
        _warn(f"{cause}, and were left out.")
    centred = (np.array(draws) - np.mean(draws, axis=0)).T
    stuck = np.abs(X).max(axis=0) @ np.abs(centred).max(axis=2).T <= noise
    if stuck.any():
        raise InputError(
            f"Every bootstrap draw gives the same fit at quantile {quantiles[stuck][0]:g}: "
            "y has too many ties there for a standard error."
        )
    return centred / np.sqrt(len(draws) - 1)


def normal_density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _warn(message: str) -> None:
    warnings.warn(message, McqWarning, stacklevel=5)
