"""The tests of the FRED-MD comparison, and their counts. No stored value depends on this file."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import mcq

from .forecasts import HORIZON
from .panel import SERIES

if TYPE_CHECKING:
    import pandas as pd

SIZE = 0.05
BASE = "QVAR"
QUANTILE_MODELS = (BASE, "QFAVAR-PCA", "QFAVAR-IQR")
FULL, RECESSIONS = "full sample", "recessions"
PERIODS = (*(f"{decade}s" for decade in range(1980, 2030, 10)), FULL)
TAILS = {"q05": 0.05, "q95": 0.95}
COVERAGE = ("unconditional", "conditional")
# Beside the paper's tests, over the full sample, stand forms of them that hold their level.
CALIBRATED_ACCURACY, CALIBRATED_JOINT = "accuracy, calibrated", "joint, calibrated"
GROUPS = {
    1: "Output and income",
    2: "Labour market",
    3: "Housing",
    4: "Consumption and orders",
    5: "Money and credit",
    6: "Interest and exchange rates",
    7: "Prices",
    8: "Stock market",
}
HORIZONS = range(1, HORIZON + 1)
SHOWN = (1, 6, 12)
COLUMNS = ["method", "test", "tail", "period", "horizon", "pvalue", "log_ratio"]
JUDGED = ("series", "group", "wins", "losses", "passes", "untested")

# What ``by_target_date`` stored for one model; empty if it failed.
Arrays: TypeAlias = dict[str, Any]
# The latest run's tests, under a digest of its values, so that its figures need not repeat them.
_latest: dict[bytes, pd.DataFrame] = {}


def all_tests(values: Iterable[mcq.Values]) -> pd.DataFrame:
    """A row per test. One that cannot be computed has a NaN p-value, and is ``untested``."""
    import pandas as pd

    cells: dict[tuple[tuple[str, object], ...], dict[str, Arrays]] = {}
    digest = hashlib.sha256()
    for each in values:
        arrays = {name: found[0] for name, found in each.metrics.items() if len(found)}
        cells.setdefault(tuple(each.cell.items()), {})[each.method] = arrays
        digest.update(repr((each.cell, each.method)).encode())
        for array in arrays.values():
            digest.update(np.asarray(array).tobytes())
    if digest.digest() not in _latest:
        with warnings.catch_warnings():
            # Short periods narrow the bandwidth in most regressions; the notes say so once.
            warnings.simplefilter("ignore", mcq.McqWarning)
            tests = pd.concat(
                pd.DataFrame(_all_rows(models), columns=COLUMNS).assign(**dict(cell))
                for cell, models in cells.items()
            )
        _latest.clear()
        _latest[digest.digest()] = _judged(tests.reset_index(drop=True))
    return _latest[digest.digest()]


def extra_axes(tests: pd.DataFrame) -> list[str]:
    """The axes that --set added."""
    return [name for name in tests.columns[len(COLUMNS) :] if name not in JUDGED]


def _judged(tests: pd.DataFrame) -> pd.DataFrame:
    rejected = tests.pvalue <= SIZE
    return tests.assign(
        group=tests.series.map({name: int(row["group"]) for name, row in SERIES.items()}),
        wins=rejected & (tests.log_ratio < 0),
        losses=rejected & (tests.log_ratio > 0),
        passes=tests.pvalue > SIZE,
        untested=tests.pvalue.isna(),
    )


def _all_rows(models: dict[str, Arrays]) -> list[tuple[str | float, ...]]:
    return [*_papers_tests(models), *_calibrated_tests(models)]


def _calibrated_tests(models: dict[str, Arrays]) -> Iterator[tuple[str | float, ...]]:
    months = _periods(models)[FULL]
    for (method, arrays), h in product(models.items(), HORIZONS):
        rows = months[h - 1 :]
        if method != BASE and BASE in models:
            found = _attempt(2, compare, models[BASE], arrays, rows=rows, h=h, calibrated=True)
            yield method, CALIBRATED_ACCURACY, "", FULL, h, *found
        for tail in TAILS if h in SHOWN else ():
            (pvalue,) = _attempt(1, _joint, arrays, rows=rows, h=h, tail=tail, calibrated=True)
            yield method, CALIBRATED_JOINT, tail, FULL, h, pvalue, np.nan


def _papers_tests(models: dict[str, Arrays]) -> Iterator[tuple[str | float, ...]]:
    """A model that failed has no arrays, and all its tests are listed as not computed."""
    periods = _periods(models)
    for method, arrays in models.items():
        for period, chosen in periods.items():
            for h in HORIZONS:
                rows = chosen[chosen >= h - 1]
                if method != BASE and BASE in models:
                    found = _attempt(2, compare, models[BASE], arrays, rows=rows, h=h)
                    yield method, "accuracy", "", period, h, *found
                if period == FULL or (period != RECESSIONS and method in QUANTILE_MODELS):
                    for tail in TAILS:
                        options = {"rows": rows, "h": h, "tail": tail}
                        names, pvalues = ["joint"], _attempt(1, _joint, arrays, **options)
                        if method in QUANTILE_MODELS:
                            names += ["zero intercept", "unit slope"]
                            pvalues += _attempt(2, _separate, arrays, **options)
                        for name, pvalue in zip(names, pvalues, strict=True):
                            yield method, name, tail, period, h, pvalue, np.nan
            if period != RECESSIONS:
                for name in COVERAGE:
                    (pvalue,) = _attempt(1, _coverage, arrays, rows=chosen, name=name)
                    yield method, name, "", period, 1, pvalue, np.nan


def _periods(models: dict[str, Arrays]) -> dict[str, NDArray]:
    """The rows of each period that the run reaches, by the date of the outcome."""
    arrays = next(filter(None, models.values()), None)
    if arrays is None:
        return {FULL: np.arange(0)}
    decades = np.asarray(arrays["outcome"].index.year) // 10 * 10
    masks = {FULL: decades > 0, **{f"{each}s": decades == each for each in np.unique(decades)}}
    masks[RECESSIONS] = arrays["recession"]
    return {name: np.flatnonzero(mask) for name, mask in masks.items() if mask.any()}


def _attempt(
    count: int, test: Callable[..., Iterable[float]], *models: Arrays, **options: Any
) -> list[float]:
    if not all(models) or len(options["rows"]) < 3:
        return [np.nan] * count
    try:
        return list(test(*models, **options))
    except (mcq.InputError, mcq.SolverError):
        return [np.nan] * count


def compare(
    base: Arrays, rival: Arrays, rows: NDArray, h: int, calibrated: bool = False
) -> tuple[float, float]:
    """The Diebold-Mariano p-value, and the log of the base's mean score over the rival's."""
    ours, theirs = (each["score"][rows, h - 1].astype(float) for each in (base, rival))
    test = mcq.diebold_mariano(ours, theirs, h, variance="cosine" if calibrated else "newey-west")
    return test.pvalue, np.log(ours.mean() / theirs.mean())


def _joint(
    arrays: Arrays, rows: NDArray, h: int, tail: str, calibrated: bool = False
) -> list[float]:
    actual, forecast = arrays["outcome"].to_numpy()[rows], arrays[tail][rows, h - 1]
    test = partial(mcq.mincer_zarnowitz, actual, forecast, TAILS[tail])
    return [(test(horizon=h) if calibrated else test(se="nid")).pvalue]


def _separate(arrays: Arrays, rows: NDArray, h: int, tail: str) -> NDArray:
    from scipy.special import ndtr

    actual, forecast = arrays["outcome"].to_numpy()[rows], arrays[tail][rows, h - 1 : h]
    table = mcq.QuantileRegression(TAILS[tail]).fit(forecast, actual).summary("nid").to_numpy()
    return 2 * ndtr(-np.abs(table[:, 0] - (0, 1)) / table[:, 1])


def _coverage(arrays: Arrays, rows: NDArray, name: str) -> list[float]:
    actual = arrays["outcome"].to_numpy()[rows]
    inside = (arrays["q05"][rows, 0] <= actual) & (actual <= arrays["q95"][rows, 0])
    return [mcq.coverage_test(inside, 0.9, name == "conditional").pvalue]


def summarize(values: Iterable[mcq.Values]) -> pd.DataFrame:
    """Counts of series. ``failures`` is the number of tests that could not be computed."""
    import pandas as pd

    tests = all_tests(values)
    keys = ["table", *extra_axes(tests), "subset", "horizon", "method", "metric"]
    parts = [
        part.assign(table=title)
        .groupby(keys, sort=False)
        .agg(estimate=("counted", "sum"), failures=("untested", "sum"))
        .reset_index()
        for title, part in _tables(tests)
        if len(part)
    ]
    return pd.concat(parts, ignore_index=True).assign(reps=1)


def _tables(tests: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    tests = tests.assign(subset=tests.period, metric=tests.test, counted=tests.passes)
    accuracy = tests[tests.test == "accuracy"]
    shown = accuracy[accuracy.horizon.isin(SHOWN)]
    grouped = shown[shown.period == FULL].sort_values("group", kind="stable")
    for title, part in {
        "by horizon": accuracy[accuracy.period == FULL],
        "calibrated test": tests[tests.test == CALIBRATED_ACCURACY],
        "by period": shown[shown.period != FULL],
        "by group": grouped.assign(subset=grouped.group.map(GROUPS)),
    }.items():
        for verdict in ("wins", "losses"):
            counts = part.assign(metric=verdict, counted=part[verdict])
            yield f"QVAR against each rival, {title}", counts
    optimality = tests[(tests["tail"] != "") & (tests.period == FULL) & tests.horizon.isin(SHOWN)]
    optimality = optimality.assign(subset=optimality["tail"] + ", " + optimality.test)
    yield "Mincer-Zarnowitz tests", optimality.assign(metric="passes")
    coverage = tests[tests.test.isin(COVERAGE)]
    coverage = coverage.assign(subset=coverage.test + ", " + coverage.period)
    yield "coverage tests", coverage.sort_values("test", kind="stable").assign(metric="passes")
    every = tests.assign(subset=tests.test, horizon="all", untested=False)
    for metric, counted in (("tests", True), ("untested", tests.untested)):
        yield "tests over all periods and horizons", every.assign(metric=metric, counted=counted)
