"""The regressors of a quantile autoregression, with or without factors, and its lag order."""

import numpy as np

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import as_matrix, check_choice, check_count
from mcq.models.base.estimator import factor_names
from mcq.models.factors.criteria import warn_at_ceiling
from mcq.models.factors.principal_factors import PrincipalFactors
from mcq.models.regression.quantreg import solve_quantiles


def lagged_design(y: Floats, lags: int, factors: Floats | None = None) -> tuple[Floats, list[str]]:
    """A constant, ``y[t-1] .. y[t-lags]`` and ``factors[t-1]``, for t from ``lags``; and names."""
    names = ["intercept", *(f"lag{j}" for j in range(1, lags + 1))]
    columns = [np.ones(len(y[lags:])), *(y[lags - j : -j] for j in range(1, lags + 1))]
    if factors is not None:
        names += factor_names(factors.shape[1])
        columns += list(factors[lags - 1 : -1].T)
    if len(y) - lags <= len(names):
        raise InputError(
            f"{lags} lags and {len(names)} coefficients need at least {lags + len(names) + 1} "
            f"rows, but there are {len(y)}."
        )
    return np.column_stack(columns), names


def lag_order(y: Floats, lags: int | str, max_lags: int, quantiles: Floats) -> int:
    """``lags`` itself or, for ``"bic"``, the order that minimises Machado's (1993) criterion.

    That is ``n log(mean check loss) + k log(n) / 2`` for k coefficients, here averaged over the
    quantiles, on the rows that every order can use.
    """
    if not isinstance(lags, str):
        return check_count(lags, "lags")
    check_choice(lags, "lags", ("bic",))
    most = check_count(max_lags, "max_lags")
    (design, names), target, scores = lagged_design(y, most), y[most:], []
    for k in range(2, most + 2):
        coef = solve_quantiles(design[:, :k], target, quantiles, None, names[:k])[:, :, 0]
        residuals = target[:, None] - design[:, :k] @ coef
        losses = np.maximum((residuals * (quantiles - (residuals < 0))).mean(axis=0), 1e-300)
        scores.append(target.size * np.log(losses).mean() + k * np.log(target.size) / 2)
    order = int(np.argmin(scores)) + 1
    if most > 1:
        warn_at_ceiling("The Schwarz criterion", order, most, "lags")
    return order


def given_factors(
    y: Vector, panel: Matrix | None, factors: Matrix | None, n_factors: int | str, max_factors: int
) -> Floats | None:
    """(T, k) from a panel's principal components or from ready factors; None without either."""
    if panel is not None and factors is not None:
        raise InputError("Give a panel or ready factors, not both.")
    name, given = ("factors", factors) if panel is None else ("panel", panel)
    if given is None:
        return None
    matrix = as_matrix(given, name)
    shared_calendar(**{"y": y, name: given})
    if panel is None or matrix.shape[1] == 1:
        return matrix
    return np.asarray(PrincipalFactors(n_factors, max_factors=max_factors).fit(panel).factors_)
