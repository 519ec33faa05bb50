"""What a replication of each experiment costs, and Table 1's ratio to R."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba.core import event

from mcq.bench.suite.clock import cpu_seconds, run_r
from mcq.errors import InputError
from mcq.harness.define.registry import Registry, load_registry
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Replicator, Task
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.execute.stopping import Stopper
from mcq.harness.plan import memory
from mcq.harness.plan.options import RunOptions, prepare
from mcq.harness.plan.parts import Plan

_ENOUGH_SECONDS = 1.0
_TABLE1_REPLICATIONS = 3


class Cost(NamedTuple):
    """Of one replication of all cells. ``timed`` of the designs were run, and stand for all."""

    seconds: float
    timed: int
    failures: int


class Timer:
    """Computes a plan's replications as a worker does: draws, methods and metrics."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.failures, self.warm = plan, 0, False
        stage: dict[str, Any] = {}
        quiet = Progress(plan.experiment.name, quiet=True)
        self.stage_seconds = cpu_seconds(lambda: stage.update(stage_arrays(plan, None, 1, quiet)))
        self.replicator = Replicator(plan.groups, plan.data, stage)

    def replication(self, number: int, limit: float = np.inf) -> Cost:
        """After ``limit`` seconds, designs count as the mean of those timed at the same size."""
        by_size: dict[float, list[int]] = defaultdict(list)
        # The golden ratio spreads the first few over the grid.
        for group in sorted(range(len(self.plan.groups)), key=lambda k: k * 0.618034 % 1):
            draw = self.plan.groups[group].series[0].draw
            by_size[memory.sample_need(draw.arguments).size].append(group)
        times: dict[float, list[float]] = defaultdict(list)
        self.failures = 0
        for turn in zip_longest(*by_size.values()):
            for size, group in zip(by_size, turn, strict=True):
                if group is not None:
                    times[size].append(self._design(group, number))
            if sum(map(sum, times.values())) > limit:
                break
        seconds = sum(float(np.mean(times[size])) * len(each) for size, each in by_size.items())
        return Cost(seconds, sum(map(len, times.values())), self.failures)

    def _design(self, group: int, number: int) -> float:
        task = Task(group, number, tuple(range(len(self.plan.groups[group].series))))
        finished: list[Any] = []

        def work() -> None:
            with Stopper() as stopper, stopper.interruptible():
                finished[:] = self.replicator([task])
                stopper.check()

        compiler = event.TimingListener()
        with event.install_listener("numba:compiler_lock", compiler):
            seconds = cpu_seconds(work)
        if compiler.done or not self.warm:  # compiling and imports are paid once
            seconds, self.warm = cpu_seconds(work), True
        self.failures += sum(outcome.failure is not None for outcome in finished[0].outcomes)
        return seconds


def table1(runs: int) -> pd.DataFrame:
    """mcq and the R baseline take turns, so that both meet the same drift in speed."""
    timer, rows = Timer(prepare(RunOptions("qcov.table1"))), []
    for run in range(runs):
        numbers = range(run * _TABLE1_REPLICATIONS, (run + 1) * _TABLE1_REPLICATIONS)
        costs = [timer.replication(number) for number in numbers]
        if any(cost.failures for cost in costs):
            raise InputError("some of Table 1's methods failed; mcq run table1 says why")
        ours, theirs = np.mean([cost.seconds for cost in costs]), run_r("table1.R")[0]
        rows.append((str(run + 1), ours, theirs, theirs / ours))
    table = pd.DataFrame(rows, columns=["run", "mcq_s", "R_s", "ratio"])
    table.loc[len(table)] = ["Median", *np.median(table.iloc[:, 1:], axis=0)]
    return table


def reads_data(registry: Registry, name: str) -> bool:
    return registry.dgp(registry.experiment(name).dgp).files is not None


def costs(
    on_data: bool, only: str | None, limit: float, plugins: Sequence[str], data: str | None
) -> pd.DataFrame:
    """A row for each simulation, or for each application to data."""
    registry = load_registry(plugins)
    chosen = [registry.experiment(only)] if only else registry.experiments.values()
    rows = []
    for experiment in sorted(chosen, key=lambda each: each.name):
        if reads_data(registry, experiment.name) == on_data:
            try:
                plan = prepare(RunOptions(experiment.name, plugins=plugins, data=data))
                row = _projected(plan, limit)
            except InputError as error:
                row = {"note": f"not timed: {error}"}
            rows.append({"experiment": experiment.name, **row})
    columns = ["experiment", "replication_s", "replications", "projected_s", "note"]
    table = pd.DataFrame(rows, columns=columns)
    if len(table) > 1:
        total = {"experiment": "All that were timed", "projected_s": table["projected_s"].sum()}
        table = pd.DataFrame([*rows, total | {"note": ""}], columns=columns)
    return table


def _projected(plan: Plan, limit: float) -> dict[str, Any]:
    timer, experiment, designs = Timer(plan), plan.experiment, len(plan.groups)
    count = 1 if plan.reads_data_only else experiment.published_reps or experiment.reps
    trials = [timer.replication(0, limit)]
    while len(trials) < count and sum(t.seconds for t in trials) < min(limit, _ENOUGH_SECONDS):
        trials.append(timer.replication(len(trials), limit))
    seconds = float(np.mean([trial.seconds for trial in trials]))
    notes = [f"{trials[0].timed} of {designs} designs timed"] if trials[0].timed < designs else []
    if failures := sum(trial.failures for trial in trials):
        notes.append(f"{failures} of the values failed, so the time may be low")
    return {
        "replication_s": seconds,
        "replications": count,
        "projected_s": timer.stage_seconds + count * seconds,
        "note": "; ".join(notes),
    }
