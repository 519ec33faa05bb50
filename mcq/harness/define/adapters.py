"""Lets plain functions and other libraries' regressors stand where mcq's estimators do."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.define.definitions import Function, fresh_copy

_PER_ORIGIN = ("X", "y", "x_new")


def adapted(function: Function) -> Function:
    """A function that names ``x_new`` as a method that returns an estimator; others as they are."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return function
    if "x_new" not in parameters:
        return function
    if "sample" in parameters:
        raise InputError("a method that names x_new cannot name sample, which holds the future")
    return _ForecasterMaker(function)


class _ForecasterMaker:
    """Takes the function's design values, and leaves its data to each origin."""

    def __init__(self, function: Function) -> None:
        self.__wrapped__ = function

    @property
    def __signature__(self) -> inspect.Signature:
        function = self.__wrapped__
        hidden = {*_PER_ORIGIN, *(function.keywords if isinstance(function, partial) else ())}
        whole = inspect.signature(function)
        return whole.replace(parameters=[v for k, v in whole.parameters.items() if k not in hidden])

    def __call__(self, **settings: Any) -> "ForecastFunction":
        names = [k for k in _PER_ORIGIN if k in inspect.signature(self.__wrapped__).parameters]
        return ForecastFunction(partial(self.__wrapped__, **settings), names)


class ForecastFunction:
    """An estimator whose ``predict`` calls a function of the training rows and one new row."""

    def __init__(self, function: Function, names: list[str]) -> None:
        self.function, self.names = function, names

    def __sklearn_clone__(self) -> "ForecastFunction":
        # A deep copy would rewind the function's rng at every origin.
        return ForecastFunction(self.function, self.names)

    def fit(self, X: Any, y: Any) -> "ForecastFunction":
        self.training = {"X": np.asarray(X, dtype=float), "y": np.asarray(y, dtype=float)}
        return self

    def predict(self, X: Any) -> np.ndarray:
        return np.array([self._forecast(row) for row in np.asarray(X, dtype=float)])

    def _forecast(self, row: np.ndarray) -> float:
        available = {**self.training, "x_new": row}
        given = self.function(**{name: available[name].copy() for name in self.names})
        forecast = np.asarray(given, dtype=float)
        if forecast.size != 1:
            raise InputError(f"the forecast has shape {forecast.shape}; it must be one number")
        if not np.isfinite(forecast).all():
            raise InputError(f"the forecast is {given}; it must be a finite number")
        return float(forecast.item())


def is_foreign_estimator(output: Any) -> bool:
    kind = type(output)
    return hasattr(kind, "set_params") and not kind.__module__.startswith("mcq.")


def settled(estimator: Any, tau: Any, stream: Callable[[], np.random.Generator]) -> Any:
    """A copy with every unset ``random_state`` seeded, and its last step aimed at ``tau``."""
    estimator = copy.deepcopy(estimator)
    parameters = estimator.get_params()
    unseeded = sorted(
        name
        for name, value in parameters.items()
        if name.rpartition("__")[2] == "random_state" and value is None
    )
    if unseeded:
        seeds = stream().integers(2**32, size=len(unseeded)).tolist()
        estimator.set_params(**dict(zip(unseeded, seeds, strict=True)))
    if tau is not None:
        _aim(estimator, tau)
    return estimator


def _aim(estimator: Any, tau: Any) -> None:
    own = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    if "quantile" in own:
        estimator.set_params(quantile=tau)
    elif own.get("loss") == "quantile" and "alpha" in own:
        estimator.set_params(alpha=tau)
    elif "steps" in own:
        _aim(own["steps"][-1][1], tau)
    elif (inner := own.get("regressor", own.get("estimator"))) is not None:
        _aim(inner, tau)


def underlying(function: Any) -> Any:
    """The function or estimator that the user wrote, under whatever wraps it."""
    while isinstance(function, partial | _ForecasterMaker):
        if isinstance(function, _ForecasterMaker):
            function = function.__wrapped__
        else:
            function = function.args[0] if function.func is fresh_copy else function.func
    return function


def description(function: Any) -> str:
    """A function's docstring, or an estimator with its settings."""
    inner = underlying(function)
    return (inspect.getdoc(inner) or "") if callable(inner) else " ".join(repr(inner).split())
