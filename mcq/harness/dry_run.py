"""Estimates a run's time, memory and disk space from a few replications that are not kept."""

import math
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Replicator, Task
from mcq.harness.execute.schedule import by_series
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.plan import memory
from mcq.harness.plan.parts import Plan
from mcq.harness.plan.shards import Shard
from mcq.harness.store.database import FILE_NAME, open_store
from mcq.harness.summarise.results import Notice

_BUDGET_SECONDS = 20.0
_ENOUGH_SECONDS = 0.1
_MOST_TRIALS = 5
_ROW_BYTES = 20


class _Cost(NamedTuple):
    """Of one value, on average over the series of a group."""

    seconds: float
    size: float
    failures: int = 0


def estimate_cost(
    plan: Plan, reps: list[int], shard: Shard, jobs: int, folder: Path, progress: Progress
) -> Notice:
    most = by_series(plan, reps)
    with ExitStack() as stack, one_thread():
        path = folder / FILE_NAME
        store = stack.enter_context(open_store(path)) if path.is_file() else None
        ids = store.ids() if store else {}
        missing = [0] * len(plan.groups)
        for position, group in enumerate(plan.groups):
            for series in group.series:
                share = shard.share(position, most[series.key])
                stored = store.count(ids[series.key], share) if store and series.key in ids else 0
                missing[position] += len(share) - stored
        costs, once = {}, 0.0
        if lacking := [position for position, count in enumerate(missing) if count]:
            started = time.perf_counter()
            stage = stage_arrays(plan, store, jobs, progress, keep=False)
            once = time.perf_counter() - started
            costs = _pilot(Replicator(plan.groups, plan.data, stage), lacking, progress)
    usual = _Cost(*pd.DataFrame([*costs.values()] or [_Cost(0, 0)]).mean().iloc[:2])
    cells = {entry.key: entry.cell for entry in plan.entries}
    rows = []
    for position, group in enumerate(plan.groups):
        own = [cells[series.key] for series in group.series]
        common = {axis: v for axis, v in own[0].items() if all(each[axis] == v for each in own)}
        cost, count = costs.get(position, usual), missing[position]
        seconds, size = count * cost.seconds, count * cost.size
        rows.append((common, count, seconds, size, position in costs))
    table = pd.DataFrame(rows, columns=["cell", "values", "seconds", "bytes", "piloted"])
    info = {
        "values": sum(missing),
        "cpu_seconds": float(table["seconds"].sum()),
        "seconds": once + float(table["seconds"].sum()) / jobs,
        "jobs": jobs,
        "memory_per_worker": memory.peak(),
        "store_bytes": float(table["bytes"].sum()),
        "pilot_failures": sum(cost.failures for cost in costs.values()),
    }
    return Notice(_text(plan, info, len(costs), len(lacking)), table, info, folder)


def _pilot(replicator: Replicator, groups: list[int], progress: Progress) -> dict[int, _Cost]:
    """The largest sample first, for the peak of memory, then a spread while the budget lasts."""
    from mcq.kernels.jit import on_compilation

    def need(group: int) -> float:
        return memory.sample_need(replicator.groups[group].series[0].draw.arguments).size

    spread = sorted(groups, key=lambda group: group * (math.sqrt(5) - 1) / 2 % 1)
    costs: dict[int, _Cost] = {}
    spent = 0.0
    for group in dict.fromkeys([max(groups, key=need), *spread]):
        positions = tuple(range(len(replicator.groups[group].series)))
        task = Task(group, 0, positions)
        with on_compilation(progress.announce_compilation):
            if not costs:
                replicator([task])  # Imports and compiling are paid once, so they are not timed.
            trials = replicator([task])
            while len(trials) < _MOST_TRIALS and sum(t.seconds for t in trials) < _ENOUGH_SECONDS:
                trials += replicator([task._replace(replication=len(trials))])
        outcomes = [outcome for trial in trials for outcome in trial.outcomes]
        seconds = sum(trial.seconds for trial in trials)
        size = sum(_ROW_BYTES + 8 * len(o.scalars) + len(o.arrays or b"") for o in outcomes)
        failures = sum(outcome.failure is not None for outcome in outcomes)
        costs[group] = _Cost(seconds / len(outcomes), size / len(outcomes), failures)
        if (spent := spent + seconds) > _BUDGET_SECONDS:
            break
    return costs


def _text(plan: Plan, info: dict[str, float], piloted: int, lacking: int) -> str:
    if not info["values"]:
        return f"{plan.experiment.name}: every value is stored already."
    jobs, peak = info["jobs"], info["memory_per_worker"]
    each, together = memory.in_words(peak), memory.in_words(peak * jobs)
    lines = [
        f"{plan.experiment.name}: {info['values']:,} values to compute. Nothing was stored.",
        f"Time: about {duration(info['seconds'])} with --jobs {jobs} "
        f"({duration(info['cpu_seconds'])} on one core)",
        "Memory: not measured on this system"
        if math.isnan(peak)
        else f"Memory: about {each} a worker, {together} in all",
        f"Store: about {memory.in_words(info['store_bytes'])} more",
    ]
    if piloted < lacking:
        lines.append(
            f"The pilot timed {piloted} of {lacking} designs; the rest count as their mean."
        )
    if info["pilot_failures"]:
        lines.append(
            f"{info['pilot_failures']} of the pilot's values failed, so the time may be low."
        )
    return "\n".join(lines)


def duration(seconds: float) -> str:
    for unit, scale in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * scale:
            return f"{seconds / scale:,.1f} {unit}"
    return f"{seconds:.1f} s"
