"""Decides how many replications each cell needs to reach a standard error."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.definitions import Experiment
from mcq.harness.define.summary_names import summary_for
from mcq.harness.plan.designs import identity
from mcq.harness.plan.parts import Plan
from mcq.harness.store.database import Store
from mcq.harness.store.records import Values
from mcq.harness.summarise.estimates import estimate

_FIRST_LOOK = 50
_GROWTH = 1.25


def settle(
    plan: Plan, store: Store, caps: list[int], target: float, fill: Callable[[list[int]], None]
) -> tuple[list[int], list[dict[str, Any]]]:
    """The replications of each entry, and a record of where each cell stopped.

    Every cell is judged at the same fixed counts, on replications 0 to count - 1 alone. So where
    it stops depends neither on the workers nor on what else the store holds.
    """
    cells: dict[str, list[int]] = {}
    for position, entry in enumerate(plan.entries):
        cells.setdefault(identity(entry.cell), []).append(position)
    reps, look, unsettled, records = list(caps), _FIRST_LOOK, dict(cells), {}
    while unsettled:
        for positions in unsettled.values():
            for position in positions:
                reps[position] = min(look, caps[position])
        fill(reps)
        for cell, positions in list(unsettled.items()):
            values = [
                store.values(store.current(plan.entries[each]), reps[each]) for each in positions
            ]
            error = _largest_error(plan.experiment, values)
            if error <= target or all(reps[each] == caps[each] for each in positions):
                del unsettled[cell]
                records[cell] = {
                    "cell": values[0].cell,
                    "reps": max(reps[each] for each in positions),
                    "largest_se": error if math.isfinite(error) else None,
                    "reached": error <= target,
                }
        look = math.ceil(look * _GROWTH)
    return reps, [records[cell] for cell in cells]


def _largest_error(experiment: Experiment, cell: list[Values]) -> float:
    """Infinite where an error cannot be estimated yet."""
    if any(len(values.replications) < 2 for values in cell):
        return math.inf
    if experiment.summarize is not None:
        try:
            errors = list(experiment.summarize(iter(cell))["mc_se"].dropna())
        except Exception as error:
            raise InputError(
                f"--target-se needs the summarize of {experiment.name} to give mc_se for one cell "
                f"at a time: {messages.located(error, experiment.source)}"
            ) from error
    else:
        summary = experiment.summary
        errors = [
            _error(draws, summary_for(summary, metric))
            for values in cell
            for metric, draws in values.metrics.items()
            if isinstance(draws, np.ndarray)
        ]
    return float(max(errors, default=math.inf))


def _error(draws: np.ndarray, summary: str) -> float:
    draws = draws[~np.isnan(draws)]
    error = estimate(draws, summary)[1]
    if error == 0 and summary == "mean" and draws[0] in (0, 1, 100):
        # A rate that has not varied yet is not exact: take its error had one draw differed.
        return max(draws[0], 1) / len(draws)
    return math.inf if math.isnan(error) else error
