"""One horizon's tables and verdict, from its methods' forecasts."""

from collections.abc import Mapping

import pandas as pd

from mcq.evaluation.rearrangement import rearrange
from mcq.forecasting import risk, scoring, verdict
from mcq.forecasting.combination.path import Path
from mcq.forecasting.methods import BENCHMARK, Run
from mcq.forecasting.problem import Problem
from mcq.forecasting.words import date_labels


def brief(
    runs: Mapping[str, Run], problem: Problem, below: float | None, tail: float, notes: list[str]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables by name, and the verdict's sentences. The first method leads."""
    ordered = {name: rearrange(each.raw).values for name, each in runs.items()}
    (lead, fan), steps = next(iter(ordered.items())), problem.steps
    actual = problem.outcome.reindex(fan.index).dropna()
    rows = _long(runs, ordered, problem.outcome)
    tables = {
        "latest": rows[rows["actual"].isna()].drop(columns="actual"),
        "backtest": rows[rows["actual"].notna()],
        "league": scoring.league(ordered, actual, steps),
        "ranking": scoring.ranking(ordered, actual, steps),
        "calibration": scoring.calibration(fan, actual, steps),
    }
    if fitted := risk.density(fan.iloc[-1]):
        tables["risk"], tables["density"] = fitted
    path = None
    if paths := runs[lead].paths:
        tables["weights"], path = _members(paths), paths[tail]
        notes += _stand_ins(lead, path, problem.horizon)
    words = []
    if lead != BENCHMARK:
        words.append(verdict.against_benchmark(lead, fan, ordered[BENCHMARK], actual, steps))
    if problem.predictors.empty or lead == BENCHMARK:
        words.append(f"{lead} used no panel, only the target's own past.")
    elif path and not path.uses_panel[: len(actual)].any():
        words.append(f"The panel was not tried: {lead} had too few training pairs to use it.")
    else:
        rival, which = _without_panel(runs[lead], ordered[BENCHMARK])
        words.append(verdict.on_panel(fan, rival, actual, steps, which, tail))
    if len(runs) > 1:
        words.append(verdict.on_confidence_set(tables["ranking"]))
    words += verdict.on_calibration(tables["calibration"])
    if below is not None:
        odds = risk.probability_below(fan, below).assign(actual=actual)
        odds.insert(0, "threshold", below)
        tables["probability"] = odds.rename_axis("date").reset_index()
        name, date = str(problem.target.name), date_labels(fan.index)[-1]
        when = f"in {date}"
        if problem.outcome is not problem.target:
            name, when = f"the mean of {name}", f"over the {problem.horizon} periods to {date}"
        words.append(verdict.on_probability(odds, name, when))
        words += verdict.on_misfit(odds["probability"].iloc[-1], below, fan.iloc[-1])
    return tables, words


def _members(paths: Mapping[float, Path]) -> pd.DataFrame:
    rows = [
        (level, name, path.weights[m, -1], path.members[m, -1], not path.fitted[m, -1])
        for level, path in paths.items()
        for m, name in enumerate(path.names)
    ]
    return pd.DataFrame(rows, columns=["quantile", "member", "weight", "forecast", "stand_in"])


def _stand_ins(lead: str, path: Path, horizon: int) -> list[str]:
    counts = zip(path.names, (~path.fitted).sum(axis=1), strict=True)
    if not (replaced := ", ".join(f"{name} at {n}" for name, n in counts if n)):
        return []
    return [
        f"At horizon {horizon}, for lack of training pairs, {BENCHMARK} stood in for {lead}'s "
        f"members {replaced} of {path.shift.size} origins."
    ]


def _without_panel(lead: Run, benchmark: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The forecasts that differ from the leader's only by ignoring the panel, and their name."""
    if not lead.paths:
        return benchmark, BENCHMARK
    alone = {level: path.without_panel for level, path in lead.paths.items()}
    return rearrange(pd.DataFrame(alone, benchmark.index)).values, "the members that ignore it"


def _long(
    runs: Mapping[str, Run], ordered: Mapping[str, pd.DataFrame], outcome: pd.Series
) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"forecast": values, "raw": runs[name].raw[level]})
        .assign(method=name, quantile=level, actual=outcome)
        .rename_axis("date")
        for name, table in ordered.items()
        for level, values in table.items()
    ]
    table = pd.concat(parts).reset_index().sort_values("date", kind="stable")
    return table[["date", "method", "quantile", "forecast", "raw", "actual"]]
