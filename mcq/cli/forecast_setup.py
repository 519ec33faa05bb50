"""From the options of ``mcq forecast`` to aligned data, estimators and their forecasts."""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcq import messages
from mcq.cli.reading import bound, complete, drop_policy, observed_span, read_file
from mcq.cli.speech import reworded, say
from mcq.data.frequency import extended
from mcq.errors import InputError
from mcq.evaluation.origins import Origins, forecast_origins
from mcq.harness.define.registry import load_registry
from mcq.harness.define.signatures import Signature
from mcq.models.base.sharing import shared_work
from mcq.models.regression.quantile_regression import QuantileRegression
from mcq.reports.forecasts import BENCHMARK
from mcq.reports.sheets import date_labels
from mcq.reports.text import count, label

FEW_PREDICTORS = 5
LEAST_PAIRS = 10


@dataclass(frozen=True)
class Problem:
    """Row t of ``known`` is all that is known at origin t: ``lags`` own lags, then predictors.

    The target is published ``delay`` rows after the predictors.
    """

    known: pd.DataFrame
    target: pd.Series
    first: int
    horizon: int
    delay: int
    lags: int
    window: int | None

    @property
    def steps(self) -> int:
        """Periods from the last known value of the target to the one forecast."""
        return self.horizon + self.delay

    @property
    def n_predictors(self) -> int:
        return int(self.known.shape[1] - self.lags)

    def describe(self) -> str:
        dates = date_labels(self.known.index)
        window = f"a rolling window of {self.window}" if self.window else "an expanding window"
        return (
            f"{label(self.target.name)} at horizon {self.horizon}, from "
            f"{count(self.lags, 'own lag')} and {count(self.n_predictors, 'predictor')}.\n"
            f"Data from {dates[0]} to {dates[-1]}; first origin {dates[self.first]}; {window}."
        )


def read_problem(options: argparse.Namespace) -> Problem:
    frame = read_file(options, [options.target])
    target = observed_span(frame.iloc[:, 0])
    panel = _span(frame.iloc[:, 1:].loc[target.index[0] :], target, options)
    delay = int((panel.index > target.index[-1]).sum())
    if options.horizon < (0 if delay else 1):
        raise InputError("--horizon must be 1 or more; 0 is for a target that ends before the rest")
    if delay:
        say(
            f"{target.name} ends {count(delay, 'period')} before the predictors. Every origin is "
            "given that delay, and --horizon counts from the predictors' date; 0 is a nowcast."
        )
    past = target.reindex(frame.index)
    own = {f"{target.name} (lag {delay + k})": past.shift(delay + k) for k in range(options.lags)}
    lags = pd.DataFrame(own).loc[panel.index].dropna()
    steps = options.horizon + delay
    first = _first_origin(lags.index, steps, options)
    if panel.shape[1]:
        panel = complete(panel, options, origin=lags.index[first])
    known = pd.concat([lags, panel], axis=1, join="inner")
    first -= len(lags) - len(known)
    _check_origin(known.index, first, steps, options.window)
    return Problem(known, target, first, options.horizon, delay, options.lags, options.window)


def estimators(options: argparse.Namespace, problem: Problem) -> dict[str, dict[float, Any]]:
    """An unfitted estimator by method and level. The benchmark is always among them."""
    usual = "QR" if problem.n_predictors <= FEW_PREDICTORS else "Qcov3PRF2,PQR,PCQR3"
    text = options.methods or (usual if problem.n_predictors else BENCHMARK)
    names = dict.fromkeys([*(name.strip() for name in text.split(",")), BENCHMARK])
    registered = load_registry(options.plugins).methods
    makers = {name: each.function for (name, scope), each in registered.items() if not scope}
    makers |= dict.fromkeys(("QR", BENCHMARK), lambda tau: QuantileRegression(tau))
    for name in names:
        if name not in makers:
            raise messages.unknown("method", name, makers)
    return {
        name: {level: _estimator(name, makers[name], level) for level in options.quantiles}
        for name in names
    }


def forecast_all(problem: Problem, models: dict[str, dict[float, Any]]) -> dict[str, pd.DataFrame]:
    """Each method's raw quantiles by target date, from the first origin to the very last."""
    known = problem.known
    dates = extended(known.index, problem.horizon)[problem.horizon :]
    # The outcomes still to come are placeholders, which no origin trains on.
    outcomes = problem.target.reindex(dates).ffill().to_numpy()
    origins = Origins(problem.first, len(known), problem.steps, problem.window)
    forecasts, whole = {}, np.array(known, order="C")
    with shared_work():
        for name, by_level in models.items():
            labels = known.iloc[:, : problem.lags] if name == BENCHMARK else known
            X = np.array(labels) if name == BENCHMARK else whole
            with reworded(prefix=f"{name}: "):
                try:
                    columns = {
                        level: forecast_origins(model, X, outcomes, origins, labels=labels)
                        for level, model in by_level.items()
                    }
                except InputError:
                    raise
                except Exception as error:  # a plugin's estimator may raise anything
                    raise InputError(messages.cause(error)) from error
            forecasts[name] = pd.DataFrame(columns, dates[problem.first :])
    return forecasts


def _span(panel: pd.DataFrame, target: pd.Series, options: argparse.Namespace) -> pd.DataFrame:
    """The rows up to the target's last, or to the last that most predictors have, if later."""
    seen = panel.dropna(axis=1, how="all").notna()
    last = max([target.index[-1], *panel.index[seen.mean(axis=1) > 0.5][-1:]])
    first, shared = panel.index[0], panel.index[seen.all(axis=1)]
    if drop_policy(panel, options) == "dates" and len(shared):
        first = shared[0]
    kept = panel.loc[first:last]
    if len(kept) < len(panel):
        say(f"Dropped {count(len(panel) - len(kept), 'date')} at the ends, for lack of predictors.")
    return kept


def _first_origin(dates: pd.Index, steps: int, options: argparse.Namespace) -> int:
    if options.start is None:
        first = max(len(dates) // 2, steps - 1 + max(options.window or 0, LEAST_PAIRS))
    else:
        first = int(dates.searchsorted(bound(options.start, dates, "--start")))
    _check_origin(dates, first, steps, options.window)
    return first


def _check_origin(dates: pd.Index, first: int, steps: int, window: int | None) -> None:
    if window and window < LEAST_PAIRS:
        raise InputError(f"--window must be at least {LEAST_PAIRS}")
    # The Diebold-Mariano test needs more forecasts than steps.
    earliest, latest = steps - 1 + (window or LEAST_PAIRS), len(dates) - 2 * steps - 1
    if earliest > latest:
        raise InputError(
            f"a backtest {count(steps, 'period')} past the target's last value, with "
            f"{window or LEAST_PAIRS} training pairs, needs {earliest + 2 * steps + 1} usable "
            f"dates, but there are {len(dates)}"
        )
    if not earliest <= first <= latest:
        names = date_labels(dates)
        raise InputError(
            f"the first origin must lie between {names[earliest]} and {names[latest]}; set --start"
        )


def _estimator(name: str, maker: Any, level: float) -> Any:
    signature = Signature(maker, f"the method {name}", ("rng", "sample", "X", "y", "stage"))
    if set(signature.specials) - {"rng"}:
        raise InputError(f"{name} takes the whole sample, so it cannot be backtested")
    try:
        model = signature.bind({"tau": level})({"rng": np.random.default_rng(0)})
    except Exception as error:
        raise InputError(f"{name}: {messages.cause(error)}") from error
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise InputError(f"{name} must return an estimator with fit and predict")
    if "tau" not in signature.names:
        if getattr(model, "quantile", None) is None:
            raise InputError(f"{name} does not forecast quantiles: it takes no tau")
        model.quantile = level
    return model
