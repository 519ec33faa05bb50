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
from mcq.data.frequency import extended, first_gap, frequency_of
from mcq.data.joining import Panel, join_panels
from mcq.errors import InputError, McqWarning, SolverError
from mcq.forecasting.briefing import brief
from mcq.forecasting.drivers import drivers
from mcq.forecasting.methods import Methods, makers, run
from mcq.forecasting.problem import Problem, Settings, pose
from mcq.forecasting.result import Forecast
from mcq.forecasting.risk import LEAST_LEVELS
from mcq.forecasting.verdict import trend_warning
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
    with _each_warning_once():
        frame = _table(data, target, how)
        problems = [pose(frame, each, settings, notes) for each in horizons]
        grouping, chosen = _grouping(groups, frame), makers(methods, problems[0])
        lead = next(iter(chosen))
        if caution := trend_warning(problems[0].target):
            warnings.warn(caution, McqWarning, stacklevel=2)
        total = len(problems) * len(chosen)
        with tqdm(None, "Backtests", total, False, disable=not progress, delay=PATIENCE) as bar:
            for problem in problems:
                runs = {}
                with shared_work():
                    for name, maker in chosen.items():
                        with _named_after(name):
                            runs[name] = run(name, maker, problem, levels)
                        bar.update()
                found, verdict[problem.horizon] = brief(runs, problem, below, tail)
                with _named_after(lead):
                    parts = drivers(lead, chosen[lead], runs[lead], problem, tail, grouping)
                if parts is None:
                    notes.append(f"{lead} is not one of mcq's linear models, so it has no drivers.")
                else:
                    found["drivers"] = parts.assign(quantile=tail)
                for name, table in found.items():
                    tables[name].append(table.assign(horizon=problem.horizon))
    calendar = extended(problems[0].target.index, problems[-1].steps)
    return Forecast(
        target=problems[0].target,
        method=lead,
        average=average,
        description=_describe(problems, average),
        dates=pd.Series(date_labels(calendar), calendar),
        verdict=verdict,
        cautions=[caution] if caution else [],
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


def _table(data: Panel | Sequence[Panel], target: str, how: str) -> pd.DataFrame:
    """One table, with the target first, and indexed by dates or by whole numbers."""
    given = data if isinstance(data, list | tuple) else [data]
    frames = [_dated(each) for each in given]
    frame = join_panels(frames, how=how, target=target, keep_months=True)
    frame = frame[[target, *(name for name in frame if name != target)]]
    frame.attrs = {}
    if isinstance(frame.index, pd.DatetimeIndex):
        frequency = frequency_of(frame.index)
        if gap := frequency and first_gap(frame.index, frequency):
            warnings.warn(f"{gap}, and the rows are taken as consecutive", McqWarning, stacklevel=3)
    return frame


def _dated(frame: object) -> Panel:
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(
            f"data must be a DataFrame or a list of them, not {type(frame).__name__}; "
            "mcq.read_panel and mcq.read_fred read files"
        )
    if isinstance(frame.index, pd.PeriodIndex):
        return frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame.tz_localize(None)
    if frame.index.dtype.kind not in "iu":
        raise InputError("data must be indexed by dates or row numbers; see pandas.to_datetime")
    return frame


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
    problem, horizons = problems[0], ", ".join(str(each.horizon) for each in problems)
    dates, name = date_labels(problem.known.index), problem.target.name
    what = f"The mean of {name} up to" if average else f"{name} at"
    window = f"a rolling window of {problem.window}" if problem.window else "an expanding window"
    return (
        f"{what} horizon{'s' * (len(problems) > 1)} {horizons}, from "
        f"{count(problem.lags, 'own lag')} and {count(len(problem.predictors), 'predictor')}.\n"
        f"Data from {dates[0]} to {dates[-1]}; first origin {dates[problem.first]}; {window}."
    )


@contextmanager
def _each_warning_once(prefix: str = "") -> Iterator[None]:
    log: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as log:
            warnings.simplefilter("always", McqWarning)
            yield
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
