"""Computes replications: one draw, then every method and its metrics. This runs in workers."""

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mcq.errors import InputError
from mcq.harness.define.adapters import is_foreign_estimator, settled
from mcq.harness.define.global_random import preserved, seed_all
from mcq.harness.define.opened_files import watching
from mcq.harness.define.sample import Sample, read_only
from mcq.harness.define.signatures import Call
from mcq.harness.execute.activity import Activity, Step
from mcq.harness.execute.draws import FATAL, LONGEST_MESSAGE, Draws, drain
from mcq.harness.execute.sample_guard import Guard
from mcq.harness.plan.fingerprints.reach import named
from mcq.harness.plan.parts import Data, Group, Series
from mcq.harness.plan.streams import generator
from mcq.harness.store.encoding import encode_arrays
from mcq.harness.store.records import Outcome
from mcq.messages import cause, origin
from mcq.models.base.sharing import shared_work

_SAMPLE_NAMES = {"sample", "X", "y"}


class Task(NamedTuple):
    """One replication of the series at these positions of a group.

    ``given_up`` has the steps that crashed or timed out, each with its failure.
    """

    group: int
    replication: int
    positions: tuple[int, ...]
    given_up: tuple[tuple[Step, str], ...] = ()


class Finished(NamedTuple):
    """``files`` is of the whole batch: by fingerprint, the files read and their digests."""

    task: Task
    outcomes: list[Outcome]
    seconds: float
    files: dict[str, dict[str, str]]


@dataclass
class Replicator:
    """All that a worker needs to compute any task of a run."""

    groups: list[Group]
    data: Data
    stage: dict[str, Any]
    on_warning: Literal["always", "error"] = field(default="always", init=False)

    def __post_init__(self) -> None:
        self.stage = {name: read_only(value) for name, value in self.stage.items()}
        self._activity = Activity()
        self._guard: Guard[Sample] | None = None
        self._stage_guard: Guard[dict[str, Any]] | None = None
        self._users = [s for group in self.groups for s in group.series if not s.built_in]

    def report_to(self, activity: Activity) -> None:
        self._activity = activity

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since pickle forgets that an array was read-only.
        return Replicator, (self.groups, self.data, self.stage)

    def __call__(self, tasks: Sequence[Task]) -> list[Finished]:
        # Freeing a large block makes glibc keep its heap, which saves a page fault per 4 kB.
        np.empty(33_000_000, np.uint8)
        finished, files = [], defaultdict[str, dict[str, str]](dict)
        with warnings.catch_warnings(record=True) as log, self._callers_state_kept():
            warnings.simplefilter(self.on_warning)
            for unrelated_to_the_sample in (ImportWarning, ResourceWarning):
                warnings.simplefilter("ignore", unrelated_to_the_sample)
            for task in tasks:
                start = time.perf_counter()
                with shared_work():
                    outcomes = list(self._outcomes(task, log, files))
                finished.append(Finished(task, outcomes, time.perf_counter() - start, files))
        self._activity.rest()
        return finished

    def _callers_state_kept(self) -> AbstractContextManager[None]:
        reached = {id(each.value): each.value for s in self._users for each in s.generators}
        return preserved(list(reached.values())) if self._users else nullcontext()

    def _outcomes(
        self, task: Task, log: list[warnings.WarningMessage], files: dict[str, dict[str, str]]
    ) -> Iterator[Outcome]:
        group = self.groups[task.group]
        draws = Draws(self, group, task.replication, log)
        given_up = {(step.position, step.drawing): reason for step, reason in task.given_up}
        for position in task.positions:
            series = group.series[position]
            if series.sample_key not in draws.made:
                self._activity.begin(task.group, position, task.replication, True)
                draws.make(series, given_up.get((position, True)))
            sample, noted = draws.made[series.sample_key]
            if draws.files:
                files[series.fingerprint].update(draws.files)
            if isinstance(sample, str):
                yield Outcome(failure=sample, warnings=noted)
                continue
            self._activity.begin(task.group, position, task.replication, False)
            if reason := given_up.get((position, False)):
                outcome = Outcome(failure=reason + origin(None, series.method_file))
            elif isinstance(sample, Sample):
                outcome = self._attempt(series, sample, task.replication)
            else:
                self._guard = sample
                if series.may_draw:
                    seed_all(f"{series.method_stream} {task.replication}", named(series.generators))
                with watching(files[series.fingerprint]):
                    outcome = self._attempt(series, sample.intact(), task.replication)
                self._guard = None
            if log or noted:
                outcome = outcome._replace(warnings=tuple(dict.fromkeys(noted + drain(log))))
            yield outcome

    def _attempt(self, series: Series, sample: Sample, replication: int) -> Outcome:
        try:
            outcome = _as_outcome(self.measure(series, sample, replication))
        except FATAL as error:
            raise InputError(
                f"{series.method_name} cannot run: {self.reason(error, series.method_file)}"
            ) from error
        except (Exception, SystemExit) as error:
            return Outcome(failure=self.reason(error, series.method_file))
        if outcome.failure:
            return Outcome(failure=outcome.failure + origin(None, series.method_file))
        return outcome

    def reason(self, error: BaseException, file: Path | None, lead: str = "") -> str:
        """What is stored of an exception."""
        return (lead + cause(error))[:LONGEST_MESSAGE] + origin(error, file)

    def measure(self, series: Series, sample: Sample, replication: int) -> Any:
        """The metrics of one method on one sample. Exceptions pass through."""
        available = self._available(series.method, sample)
        if "rng" in series.method.specials:
            available["rng"] = generator(series.method_stream, replication)
        output = series.method(available)
        if series.metrics is None:
            return output
        if is_foreign_estimator(output):
            stream = partial(generator, series.method_stream, replication)
            output = settled(output, series.metrics.arguments.get("tau"), stream)
        if self._guard and not _SAMPLE_NAMES.isdisjoint(series.metrics.specials):
            sample = self._guard.intact()
        available = self._available(series.metrics, sample)
        if "rng" in series.metrics.specials:
            available["rng"] = generator(series.metrics_stream, replication)
        return series.metrics(available, output)

    def stage_for(self, call: Call) -> dict[str, Any]:
        if "stage" in call.specials and self._users:
            self._stage_guard = self._stage_guard or Guard(dict(self.stage))
            return self._stage_guard.intact()
        return self.stage

    def _available(self, call: Call, sample: Sample) -> dict[str, Any]:
        return {"sample": sample, "X": sample.X, "y": sample.y, "stage": self.stage_for(call)}


def _as_outcome(metrics: Any) -> Outcome:
    if not isinstance(metrics, Mapping) or not metrics:
        raise TypeError(f"expected a dict of metrics by name, got {type(metrics).__name__}")
    scalars, arrays = {}, {}
    for name, value in metrics.items():
        if isinstance(value, float | Real | np.bool_) or getattr(value, "shape", None) == ():
            if math.isnan(value):
                return Outcome(failure=f"the metric {name} is NaN")
            scalars[str(name)] = float(value)
        elif np.ndim(value) == 0:
            raise TypeError(f"the metric {name} is {type(value).__name__}, not a number or array")
        else:
            arrays[str(name)] = value
    encoded = encode_arrays(arrays) if arrays else None
    return Outcome(tuple(scalars), tuple(scalars.values()), encoded)
