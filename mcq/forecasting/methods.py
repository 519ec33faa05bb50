"""The methods of a comparison, and their forecasts at every origin."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import clone

from mcq import messages
from mcq.arrays import Bools, Floats
from mcq.errors import DroppedSeriesWarning, InputError
from mcq.evaluation.origins import forecast_origins
from mcq.forecasting.combination.estimator import Combined
from mcq.forecasting.combination.members import FEW_PREDICTORS
from mcq.forecasting.combination.path import Path, combine
from mcq.forecasting.combination.regressors import period_of
from mcq.forecasting.problem import Problem
from mcq.models.base.checks import column_names
from mcq.models.panel.mixed_frequency import MixedFrequencyQcov3PRF
from mcq.models.panel.pcqr import PCQR
from mcq.models.panel.pqr import PQR
from mcq.models.panel.qcov3prf import Qcov3PRF
from mcq.models.regression.quantile_regression import QuantileRegression
from mcq.models.regression.quantreg import solve_quantiles

BENCHMARK, DEFAULT = "QAR", "Combined"

# From a level to an unfitted estimator.
Maker: TypeAlias = Callable[[float], Any]
Methods: TypeAlias = str | Sequence[str] | Mapping[str, object] | None

PLAIN: dict[str, Maker] = {DEFAULT: Combined, BENCHMARK: QuantileRegression}
PLAIN |= {"QR": QuantileRegression, "PQR": PQR}
_COUNTED = {"Qcov3PRF": Qcov3PRF, "PCQR": PCQR, "MF-Qcov3PRF": MixedFrequencyQcov3PRF}


@dataclass(frozen=True)
class Run:
    """A method's raw quantiles by target date. ``paths`` is what a ``Combined`` is made of."""

    raw: pd.DataFrame
    paths: dict[float, Path] | None = None


def makers(methods: Methods, problem: Problem) -> dict[str, Maker]:
    """By name, with the one to chart first. The benchmark is always among them."""
    if methods is None:
        methods = _usual(problem)
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",")]
    if not len(methods):
        raise InputError("methods= is empty")
    if isinstance(methods, Mapping):
        found = {str(name): _maker(str(name), each) for name, each in methods.items()}
    else:
        found = {name: _named(name) for name in methods}
    return found | {BENCHMARK: PLAIN[BENCHMARK]}


def run(name: str, maker: Maker, problem: Problem, levels: Sequence[float]) -> Run:
    """Forecasts from the first origin to the very last."""
    dates, models = problem.dates[problem.first :], [maker(level) for level in levels]
    if type(models[0]) is Combined:
        paths = dict(zip(levels, _combined(models[0], problem, levels), strict=True))
        return Run(pd.DataFrame({q: path.forecast for q, path in paths.items()}, dates), paths)
    X, labels = regressors(name, models[0], problem)
    if all(map(_is_plain_regression, models, levels)):
        return Run(pd.DataFrame(_regressions(labels, problem, levels), dates, levels))
    columns, outcomes = {}, problem.outcomes
    for level, model in zip(levels, models, strict=True):
        if isinstance(model, MixedFrequencyQcov3PRF) and problem.ratio > 1:
            model.ratio = problem.ratio
        columns[level] = forecast_origins(model, X, outcomes, problem.origins, labels=labels)
    return Run(pd.DataFrame(columns, dates))


def regressors(name: str, model: object, problem: Problem) -> tuple[Floats, pd.DataFrame]:
    """What a method is given, bare and labelled. A mixed-frequency filter gets every month."""
    own = problem.known.iloc[:, : problem.lags]
    if name == BENCHMARK:
        return np.array(own, order="C"), own
    if not (isinstance(model, MixedFrequencyQcov3PRF) and problem.ratio > 1):
        return problem.matrix, problem.known
    months = np.hsplit(problem.subperiods, problem.ratio)
    X = np.ascontiguousarray(np.hstack([np.hstack([own, each]) for each in months]))
    names = [f"{column}[{k + 1}]" for k in range(problem.ratio) for column in problem.known]
    return X, pd.DataFrame(X, own.index, names)


def _is_plain_regression(model: Any, level: float) -> bool:
    same_kind = type(model) is QuantileRegression
    return same_kind and repr(model) == repr(QuantileRegression(level))


def varying(rows: Floats) -> Bools:
    return (rows != rows[0]).any(axis=0)


def _regressions(X: pd.DataFrame, problem: Problem, levels: Sequence[float]) -> Floats:
    """``QuantileRegression`` at every origin and level, on the columns that vary in its window."""
    design, y = np.column_stack([np.ones(len(X)), X]), problem.outcomes
    names, quantiles = np.array(["the intercept", *column_names(X, X.shape[1])]), np.array(levels)
    forecasts, flat = [], np.zeros(len(names), int)
    for start, stop, end in zip(*problem.origins.bounds(), strict=True):
        used = np.r_[True, varying(design[start:stop, 1:])]
        rows, flat = design[start:end].compress(used, axis=1), flat + ~used
        training = rows[: stop - start], y[start:stop]
        coef = solve_quantiles(*training, quantiles, None, names[used].tolist())[:, :, 0]
        forecasts.append(rows[-1, 1:] @ coef[1:] + coef[0])
    if lost := [f"{name} ({n})" for name, n in zip(names, flat, strict=True) if n]:
        message = f"Flat in some of the {len(forecasts)} windows, and left out of those: "
        warnings.warn(f"{message}{', '.join(lost)}.", DroppedSeriesWarning, stacklevel=2)
    return np.array(forecasts)


def _combined(model: Combined, problem: Problem, levels: Sequence[float]) -> list[Path]:
    if model.horizon not in (None, problem.steps) or model.window not in (None, problem.window):
        raise InputError("give the horizon and the window to forecast, and not to Combined")
    lags, period = problem.matrix[:, : problem.lags], model.period or period_of(problem.known.index)
    data = lags, problem.subperiods, problem.outcomes, problem.origins
    return combine(*data, np.array(levels), period, problem.ratio)


def _usual(problem: Problem) -> list[str]:
    if problem.predictors.empty:
        return [DEFAULT]
    if len(problem.predictors) <= FEW_PREDICTORS:
        return [DEFAULT, "QR"]
    return [DEFAULT, "Qcov3PRF2", "PQR", "PCQR3", *(["MF-Qcov3PRF2"] if problem.ratio > 1 else [])]


def _named(name: str) -> Maker:
    if name in PLAIN:
        return PLAIN[name]
    match = re.fullmatch(r"(.+?)([1-9]\d*)", str(name))
    if match and match[1] in _COUNTED:
        extra: dict[str, Any] = {"ratio": 1} if match[1].startswith("MF") else {}
        return partial(_COUNTED[match[1]], n_factors=int(match[2]), **extra)
    error = messages.unknown("method", str(name), [*PLAIN, *(f"{kind}2" for kind in _COUNTED)])
    raise InputError(f"{error} For any other, pass methods={{name: estimator}}.")


def _maker(name: str, given: Any) -> Maker:
    if isinstance(given, str):
        return _named(given)
    if callable(given):
        return given
    if getattr(given, "quantile", None) is None:
        raise InputError(
            f"{name} has no quantile to set; pass a function from a level to an estimator"
        )

    def at(level: float) -> Any:
        model = clone(given, safe=False)
        model.quantile = level
        return model

    return at
