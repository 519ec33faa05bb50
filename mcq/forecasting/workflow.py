"""``forecast``: from a table to backtested quantile forecasts and a verdict."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real

import numpy as np
import pandas as pd
from tqdm import tqdm

from mcq import messages
from mcq.data.joining import Panel
from mcq.errors import InputError, McqWarning, SolverError
from mcq.forecasting.briefing import brief
from mcq.forecasting.cautions import cautions_about
from mcq.forecasting.drivers import drivers
from mcq.forecasting.methods import BENCHMARK, Methods, makers, run
from mcq.forecasting.problem import Problem, Settings, pose
from mcq.forecasting.result import Forecast
from mcq.forecasting.risk import LEAST_LEVELS
from mcq.forecasting.table import one_table
from mcq.forecasting.words import count, date_labels
from mcq.models.base.checks import check_count, check_flag, check_quantile, check_quantiles
from mcq.models.base.sharing import shared_work

# Seconds before the progress bar appears.
PATIENCE = 3.0


def forecast(
    data: Panel | Sequence[Panel],
    target: str,
    horizon: int | Iterable[int] = 1,
    *,
    quantiles: float | Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    average: bool = False,
    below: float | None = None,
    methods: Methods = None,
    start: object = None,
    window: int | None = None,
    lags: int = 1,
    tail: float | None = None,
    groups: Mapping[str, str] | pd.Series | None = None,
    drop: str | None = None,
    carry: int = 0,
    how: str = "mean",
    progress: bool = True,
) -> Forecast:
    """Forecast the quantiles of the column ``target`` from its past and the other columns.

    Every method is refitted at every origin from ``start`` (default: mid-sample) on what was known
    then, or on the last ``window`` pairs, and is scored against QAR, the autoregression on ``lags``
    lags. ``methods`` lists names (Combined, QR, PQR, and Qcov3PRF, MF-Qcov3PRF or PCQR with a
    number of factors), or maps names to estimators or to functions of the level. The first leads
    the report; by default it is ``Combined``.

    ``horizon`` is one number or several, and counts from the predictors' last date. ``average``
    forecasts the mean over the horizon. ``below`` asks for the probability of an outcome under
    that value. The drivers explain the quantile ``tail`` (default: the lowest), by series or by
    ``groups``, a mapping from series to group.

    ``data`` may be a list of tables, which are joined by date. Monthly predictors of a quarterly
    target are used up to their last month, and summarised by ``how`` for the methods of one
    frequency. ``drop`` and ``carry`` are those of ``balance``, applied up to the first origin.
    """
    horizons = _horizons(horizon)
    levels = sorted({round(level, 10) for level in check_quantiles(quantiles).ravel().tolist()})
    tail = levels[0] if tail is None else round(check_quantile(tail), 10)
    if tail not in levels:
        raise InputError(f"tail= must be one of the quantiles, {messages.listing(levels)}")
    _check_threshold(below, levels)
    window = None if window is None else check_count(window, "window")
    average, lags = check_flag(average, "average"), check_count(lags, "lags")
    settings = Settings(average, start, window, lags, drop, carry, how)
    notes: list[str] = []
    tables, verdict = defaultdict(list), {}
    with _each_warning_once() as log:
        frame = one_table(data, target, how, notes)
        problems = [pose(frame, each, settings, notes) for each in horizons]
        grouping, chosen = _grouping(groups, frame), makers(methods, problems[0])
        lead = next(iter(chosen))
        cautions = cautions_about(problems[0].target)
        optional = set(chosen) - {lead, BENCHMARK} if methods is None else set()
        for caution in cautions:
            warnings.warn(caution, McqWarning, stacklevel=2)
        total = len(problems) * len(chosen)
        with tqdm(None, "Backtests", total, False, disable=not progress, delay=PATIENCE) as bar:
            for problem in problems:
                runs = {}
                with shared_work():
                    for name, maker in chosen.items():
                        with _excused(name in optional), _named_after(name):
                            runs[name] = run(name, maker, problem, levels)
                        bar.update()
                found, verdict[problem.horizon] = brief(runs, problem, below, tail, notes)
                with _named_after(lead):
                    parts = drivers(lead, chosen[lead], runs[lead], problem, tail, grouping)
                if parts is None:
                    notes.append(f"{lead} is not one of mcq's linear models, so it has no drivers.")
                else:
                    found["drivers"] = parts.assign(quantile=tail)
                for name, table in found.items():
                    tables[name].append(table.assign(horizon=problem.horizon))
    calendar = problems[0].target.index.union(problems[-1].known.index).union(problems[-1].dates)
    said = dict.fromkeys(str(each.message) for each in log if issubclass(each.category, McqWarning))
    return Forecast(
        target=problems[0].target,
        method=lead,
        average=average,
        description=_describe(problems, average),
        dates=pd.Series(date_labels(calendar), calendar),
        verdict=verdict,
        cautions=cautions,
        warnings=[each for each in said if each not in cautions],
        notes=list(dict.fromkeys(notes)),
        **{name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()},
    )


def _horizons(horizon: int | Iterable[int]) -> list[int]:
    several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    given = list(horizon) if several else [horizon]  # type: ignore[arg-type]
    if not given:
        raise InputError("horizon= is empty")
    return sorted({check_count(each, "horizon", least=0) for each in given})


def _check_threshold(below: float | None, levels: list[float]) -> None:
    if below is None:
        return
    if not isinstance(below, Real) or not np.isfinite(float(below)):
        raise InputError(f"below= must be a finite number, not {below!r}")
    if len(levels) < LEAST_LEVELS:
        raise InputError(f"below= needs a density, and so at least {LEAST_LEVELS} quantiles")


def _grouping(groups: Mapping[str, str] | pd.Series | None, frame: pd.DataFrame) -> dict[str, str]:
    if groups is None:
        return {}
    if not isinstance(groups, Mapping | pd.Series) or any(
        np.ndim(g) for g in dict(groups).values()
    ):
        raise InputError("groups= must map each series to the name of its group")
    known = {str(name).casefold(): group for name, group in groups.items() if pd.notna(group)}
    found = {n: str(known[key]) for n in frame if (key := str(n).casefold()) in known}
    if not found:
        raise InputError("groups= names none of the series")
    return found


def _describe(problems: list[Problem], average: bool) -> str:
    problem, ahead = problems[0], [each.horizon for each in problems]
    unbroken = ahead[-1] - ahead[0] == len(ahead) - 1 > 1
    horizons = f"{ahead[0]} to {ahead[-1]}" if unbroken else ", ".join(map(str, ahead))
    dates, name = date_labels(problem.known.index), problem.target.name
    what = f"The mean of {name} up to" if average else f"{name} at"
    window = f"a rolling window of {problem.window}" if problem.window else "an expanding window"
    return (
        f"{what} horizon{'s' * (len(problems) > 1)} {horizons}, from "
        f"{count(problem.lags, 'own lag')} and {count(len(problem.predictors), 'predictor')}.\n"
        f"Data from {dates[0]} to {dates[-1]}; first origin {dates[problem.first]}; {window}."
    )


@contextmanager
def _each_warning_once(prefix: str = "") -> Iterator[list[warnings.WarningMessage]]:
    log: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as log:
            warnings.simplefilter("always", McqWarning)
            yield log
    finally:
        for message, category in dict.fromkeys((str(w.message), w.category) for w in log):
            warnings.warn(prefix + message, category, stacklevel=4)


@contextmanager
def _named_after(method: str) -> Iterator[None]:
    """Put a method's name before its warnings and errors."""
    with _each_warning_once(f"{method}: "):
        try:
            yield
        except (InputError, SolverError) as error:
            raise type(error)(f"{method}: {error}") from error
        except Exception as error:  # a plugin's estimator may raise anything
            raise InputError(f"{method}: {messages.cause(error)}") from error


@contextmanager
def _excused(optional: bool) -> Iterator[None]:
    """A rival that nobody asked for must not stop the forecast."""
    try:
        yield
    except (InputError, SolverError) as error:
        if not optional:
            raise
        warnings.warn(f"Left out of the comparison, {error}", McqWarning, stacklevel=4)
