"""Times registered methods over a grid of sizes, by the steps that a run takes."""

import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba.core import event

from mcq.errors import InputError
from mcq.harness.define.registry import load_registry
from mcq.harness.define.sample import Sample
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Replicator, Task
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.execute.stopping import Stopper
from mcq.harness.plan import memory
from mcq.harness.plan.designs import identity
from mcq.harness.plan.options import RunOptions, prepare, whole_number
from mcq.harness.plan.parts import Entry, Plan, Series
from mcq.harness.store.records import Outcome

_USUAL_EXPERIMENT = "qcov.table1"
_USUAL_SIZES = ("N", "T")
_MULTIPLES = (1, 2, 4)


class Timings(NamedTuple):
    """``table`` has a row per cell and method. ``axes`` vary over it, and ``fixed`` do not."""

    plan: Plan
    axes: list[str]
    fixed: dict[str, Any]
    table: pd.DataFrame


def spread(seconds: Sequence[float]) -> dict[str, float]:
    """The median, the interquartile range and the extremes; blank where there are too few."""
    least, low, median, high, most = np.quantile(seconds or [np.nan], [0, 0.25, 0.5, 0.75, 1])
    iqr = high - low if len(seconds) > 1 else np.nan
    return {"median_s": median, "iqr_s": iqr, "min_s": least, "max_s": most}


def time_methods(
    experiment: str | None,
    changes: Mapping[str, list[Any]],
    repeats: int,
    progress: Progress,
    **options: Any,
) -> Timings:
    """Axes that ``changes`` leaves alone keep their first value. ``options`` are a run's."""
    repeats = whole_number("repeats", repeats, least=1)
    name = experiment or _experiment_for(options.get("dgp"), options.get("plugins", ()))
    plan = prepare(RunOptions(name, set=changes, **options))
    first = plan.entries[0].cell
    if all(len(values) == 1 for values in changes.values()):
        free = [a for a in _USUAL_SIZES if a not in changes and isinstance(first.get(a), int)]
        changes = {**changes, **{axis: [first[axis] * m for m in _MULTIPLES] for axis in free}}
        plan = prepare(RunOptions(name, set=changes, **options))
    memory.require(plan.largest_sample())
    axes = [axis for axis in plan.axes if len(changes.get(axis, ())) > 1]
    fixed = {axis: value for axis, value in first.items() if axis not in axes}
    entries = [
        entry
        for entry in plan.entries
        if all(identity(entry.cell[axis]) == identity(value) for axis, value in fixed.items())
    ]
    rows = []
    with one_thread(), Stopper() as stopper, stopper.interruptible():
        watch = _Stopwatch(plan, stage_arrays(plan, None, 1, progress), stopper.check)
        for entry in entries:
            cell = {axis: entry.cell[axis] for axis in axes}
            rows.append({"method": entry.method, **cell, **watch.row(entry, repeats)})
    return Timings(plan, axes, fixed, pd.DataFrame(rows))


def _experiment_for(dgp: str | None, plugins: Sequence[str]) -> str:
    """An experiment declared on this DGP, whose metrics therefore suit its samples."""
    experiments = load_registry(plugins).experiments
    names = [name for name, each in experiments.items() if each.dgp == dgp]
    return names[0] if names and _USUAL_EXPERIMENT not in names else _USUAL_EXPERIMENT


class _Stopwatch(Replicator):
    """Runs each method as a task of its own, so that none profits from another's work."""

    def __init__(self, plan: Plan, stage: dict[str, Any], check: Callable[[], None]) -> None:
        super().__init__(plan.groups, plan.data, stage)
        self.check = check
        self.places = {
            series.key: (number, position)
            for number, group in enumerate(plan.groups)
            for position, series in enumerate(group.series)
        }
        self.warm: set[str] = set()
        self.seconds = self.compiling = self.peak = 0.0
        self.tracing = False

    def row(self, entry: Entry, repeats: int) -> dict[str, Any]:
        self.compiling, self.peak = 0.0, np.nan
        if entry.method not in self.warm and not self._once(entry, repeats).failure:
            self.warm.add(entry.method)
        seconds, failures, usable = [], [], None
        warned: list[str] = []
        for replication in range(repeats):
            outcome = self._once(entry, replication)
            warned += outcome.warnings
            if outcome.failure:
                failures.append(outcome.failure)
            else:
                seconds.append(self.seconds)
                usable = replication
        if usable is not None:
            self._once(entry, usable, tracing=True)  # apart, since tracing slows allocation
        return {
            **spread(seconds),
            "peak_mb": self.peak / 1e6,
            "compile_s": self.compiling,
            "repeats": len(seconds),
            "failures": len(failures),
            "note": next(iter(failures + warned), ""),
        }

    def _once(self, entry: Entry, replication: int, tracing: bool = False) -> Outcome:
        group, position = self.places[entry.key]
        self.tracing = tracing
        try:
            outcome = self([Task(group, replication, (position,))])[0].outcomes[0]
        except InputError as error:  # a missing package or too little memory
            outcome = Outcome(failure=str(error))
        self.check()
        return outcome

    def measure(self, series: Series, sample: Sample, replication: int) -> Any:
        if self.tracing:
            return self._traced(series, sample, replication)
        # Numba holds this lock both to compile and to load compiled code from its cache.
        compiler = event.TimingListener()
        with event.install_listener("numba:compiler_lock", compiler):
            start = time.perf_counter()
            try:
                return super().measure(series, sample, replication)
            finally:
                compiling = compiler.duration if compiler.done else 0.0
                self.seconds = time.perf_counter() - start - compiling
                self.compiling += compiling

    def _traced(self, series: Series, sample: Sample, replication: int) -> Any:
        """NumPy and Numba both report their arrays to tracemalloc."""
        already = tracemalloc.is_tracing()
        tracemalloc.start()
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        try:
            return super().measure(series, sample, replication)
        finally:
            self.peak = tracemalloc.get_traced_memory()[1] - before
            if not already:
                tracemalloc.stop()
