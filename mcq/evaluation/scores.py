"""Scores of mean, quantile and density forecasts, and the R-squared that compares two."""

# Without pandas' stubs its classes are Any, which makes distinct overloads look alike.
# mypy: disable-error-code="overload-overlap, overload-cannot-match"

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError
from mcq.evaluation.pairing import check_same_index, quantile_table
from mcq.models.base.checks import as_floats, check_choice, check_quantile, check_quantiles

CRPS_WEIGHTS = {
    "uniform": lambda level: np.ones(level.size),
    "centre": lambda level: level * (1 - level),
    "tails": lambda level: (2 * level - 1) ** 2,
    "left": lambda level: (1 - level) ** 2,
    "right": lambda level: level**2,
}

# Labels carry over from pandas inputs of the result's shape; numbers alone give a number.
_Plain: TypeAlias = Floats | Sequence[float]
_Scores: TypeAlias = "float | Floats | pd.Series | pd.DataFrame"
_Labelled = TypeVar("_Labelled", pd.Series, pd.DataFrame)


class Density(Protocol):
    def pdf(self, x: Any, /) -> Any: ...

    def logpdf(self, x: Any, /) -> Any: ...


@overload
def check_loss(actual: float, forecast: float, quantile: float) -> float: ...
@overload
def check_loss(
    actual: _Plain | float, forecast: _Plain | float, quantile: Vector | float
) -> Floats: ...
@overload
def check_loss(
    actual: Matrix | float, forecast: _Labelled, quantile: Vector | float
) -> _Labelled: ...
@overload
def check_loss(
    actual: _Labelled, forecast: _Plain | float, quantile: Vector | float
) -> _Labelled: ...
@overload
def check_loss(
    actual: Matrix | float, forecast: Matrix | float, quantile: Vector | float
) -> _Scores: ...
def check_loss(
    actual: Matrix | float, forecast: Matrix | float, quantile: Vector | float
) -> _Scores:
    """``u * (quantile - (u < 0))`` with ``u = actual - forecast``, element by element."""
    check_same_index(actual=actual, forecast=forecast)
    try:
        outcomes, forecasts = as_floats(actual, "actual"), as_floats(forecast, "forecast")
        error = outcomes - forecasts
        if error.size > max(outcomes.size, forecasts.size) and outcomes.size == forecasts.size:
            raise ValueError("a column against a flat series would score every pair of rows")
        loss = error * (check_quantiles(quantile) - (error < 0))
    except InputError:
        raise
    except ValueError:
        shapes = f"{np.shape(actual)}, {np.shape(forecast)} and {np.shape(quantile)}"
        raise InputError(f"actual, forecast and quantile have unmatched shapes {shapes}.") from None
    return _labelled(loss, forecast, actual)


def quantile_r2(
    actual: Vector, forecast: Vector, benchmark: Vector | float, quantile: float
) -> float:
    """One less the ratio of the two forecasts' total check losses. Koenker and Machado (1999)."""
    check_same_index(actual=actual, forecast=forecast, benchmark=benchmark)
    level, benchmark = check_quantile(quantile), as_floats(benchmark, "benchmark")
    return _skill(check_loss(actual, forecast, level), check_loss(actual, benchmark, level))


def mean_r2(actual: Vector, forecast: Vector, benchmark: Vector | float) -> float:
    """One less the ratio of the two forecasts' total squared errors."""
    check_same_index(actual=actual, forecast=forecast, benchmark=benchmark)
    benchmark = as_floats(benchmark, "benchmark")
    return _skill(check_loss(actual, forecast, 0.5) ** 2, check_loss(actual, benchmark, 0.5) ** 2)


@overload
def quantile_crps(
    actual: _Plain,
    forecasts: Floats | Sequence[Sequence[float]],
    quantiles: Vector | None = None,
    weights: str = "uniform",
) -> Floats: ...
@overload
def quantile_crps(
    actual: Vector,
    forecasts: pd.DataFrame,
    quantiles: Vector | None = None,
    weights: str = "uniform",
) -> pd.Series: ...
@overload
def quantile_crps(
    actual: Vector | float,
    forecasts: Matrix,
    quantiles: Vector | None = None,
    weights: str = "uniform",
) -> "float | Floats | pd.Series": ...
def quantile_crps(
    actual: Vector | float,
    forecasts: Matrix,
    quantiles: Vector | None = None,
    weights: str = "uniform",
) -> _Scores:
    """Twice the mean, over the levels, of weight times check loss: one score a date.

    ``forecasts`` has a column per level; ``quantiles`` may be left out if they label the columns.
    At level t the weights are "uniform" 1, "centre" t(1-t), "tails" (2t-1)^2, "left" (1-t)^2 and
    "right" t^2. Gneiting and Ranjan (2011).
    """
    check_choice(weights, "weights", tuple(CRPS_WEIGHTS))
    levels, table = quantile_table(forecasts, quantiles, "forecasts")
    outcomes = as_floats(actual, "actual")
    if table.ndim == 2:
        check_same_index(actual=actual, forecasts=forecasts)
    if outcomes.size != table.size // levels.size or outcomes.shape[1:] not in ((), (1,)):
        raise InputError(
            f"actual needs one value per row of forecasts; the shapes are {outcomes.shape} "
            f"and {table.shape}."
        )
    losses = check_loss(outcomes.reshape(*table.shape[:-1], 1), table, levels)
    scores = losses @ CRPS_WEIGHTS[weights](levels) * (2 / levels.size)
    dates = forecasts.iloc[:, 0].rename(None) if isinstance(forecasts, pd.DataFrame) else None
    return _labelled(scores, actual, dates)


@overload
def fz0_loss(actual: float, forecast: float, shortfall: float, quantile: float) -> float: ...
@overload
def fz0_loss(
    actual: _Plain | float, forecast: _Plain | float, shortfall: _Plain | float, quantile: float
) -> Floats: ...
@overload
def fz0_loss(
    actual: Vector | float, forecast: Vector | float, shortfall: Vector | float, quantile: float
) -> pd.Series: ...
def fz0_loss(
    actual: Vector | float, forecast: Vector | float, shortfall: Vector | float, quantile: float
) -> _Scores:
    """The joint loss of a quantile ``forecast`` q and its expected ``shortfall`` e < 0.

    ``-max(q - actual, 0) / (quantile * e) + q / e + log(-e) - 1``, element by element. For a
    longrise above level ``1 - quantile``, negate all three series. Patton, Ziegel and Chen (2019).
    """
    level = check_quantile(quantile)
    given = {"actual": actual, "forecast": forecast, "shortfall": shortfall}
    check_same_index(**given)
    y, q, e = (as_floats(values, name) for name, values in given.items())
    if len({values.shape for values in (y, q, e) if values.ndim}) > 1:
        shapes = f"{y.shape}, {q.shape} and {e.shape}"
        raise InputError(f"actual, forecast and shortfall have unmatched shapes {shapes}.")
    if (e >= 0).any():
        raise InputError(
            f"FZ0 needs a negative shortfall, but {(e >= 0).sum()} of {e.size} values are not. "
            f"Subtract one constant above {e.max():g} from actual, forecast and shortfall."
        )
    loss = -np.maximum(q - y, 0) / (level * e) + q / e + np.log(-e) - 1
    return _labelled(loss, forecast, shortfall, actual)


@overload
def predictive_score(actual: pd.Series, density: Density, *, log: bool = False) -> pd.Series: ...
@overload
def predictive_score(
    actual: _Plain | float, density: Density, *, log: bool = False
) -> "float | Floats | pd.Series": ...
def predictive_score(actual: Vector | float, density: Density, *, log: bool = False) -> _Scores:
    """The forecast density at the outcome, or its logarithm. Higher is better.

    ``density`` is a ``SkewT``, or anything with ``pdf`` and ``logpdf``, as in ``scipy.stats``.
    """
    evaluate = getattr(density, "logpdf" if log else "pdf", None)
    if evaluate is None:
        raise InputError("density must be a distribution; see SkewT.from_quantiles.")
    as_floats(actual, "actual")
    scores = evaluate(actual)
    return scores if hasattr(scores, "iloc") else _labelled(scores, actual)


def _labelled(values: Floats, *sources: Any) -> _Scores:
    for source in sources:
        if hasattr(source, "iloc") and source.shape == np.shape(values):
            return 0.0 * source + values
    return values


def _skill(losses: _Scores, benchmark_losses: _Scores) -> float:
    if np.shape(losses) != np.shape(benchmark_losses) and np.ndim(benchmark_losses):
        raise InputError("actual, forecast and benchmark must have the same shape.")
    total = float(np.asarray(benchmark_losses).sum())
    if total == 0:
        raise InputError("R-squared is undefined: the benchmark makes no error.")
    return 1.0 - float(np.asarray(losses).sum()) / total
