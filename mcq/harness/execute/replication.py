"""Computes replications: one draw, then every method and its metrics. This runs in workers."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mcq.errors import InputError
from mcq.harness.define.adapters import is_foreign_estimator, settled
from mcq.harness.define.sample import Sample, read_only, share_panel
from mcq.harness.define.signatures import Call, Signature
from mcq.harness.plan.planner import Data, Group, Series
from mcq.harness.plan.streams import generator
from mcq.harness.store.encoding import encode_arrays
from mcq.harness.store.records import Outcome
from mcq.messages import cause, origin
from mcq.models.base.sharing import shared_work

# These depend on the machine and not on the sample, so they stop the run and are never stored.
_FATAL = (MemoryError, ImportError)
_LONGEST_MESSAGE = 500


class Task(NamedTuple):
    """One replication of the series at these positions of a group."""

    group: int
    replication: int
    positions: tuple[int, ...]


class Finished(NamedTuple):
    task: Task
    outcomes: list[Outcome]
    seconds: float


@dataclass
class Replicator:
    """All that a worker needs to compute any task of a run."""

    groups: list[Group]
    data: Data
    stage: dict[str, Any]
    on_warning: Literal["always", "error"] = field(default="always", init=False)

    def __post_init__(self) -> None:
        self.stage = {name: read_only(value) for name, value in self.stage.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since pickle forgets that an array was read-only.
        return Replicator, (self.groups, self.data, self.stage)

    def __call__(self, tasks: Sequence[Task]) -> list[Finished]:
        # Freeing a large block makes glibc keep its heap, which saves a page fault per 4 kB.
        np.empty(30_000_000, np.uint8)
        finished = []
        with warnings.catch_warnings(record=True) as log:
            warnings.simplefilter(self.on_warning)
            for unrelated_to_the_sample in (ImportWarning, ResourceWarning):
                warnings.simplefilter("ignore", unrelated_to_the_sample)
            for task in tasks:
                start = time.perf_counter()
                with shared_work():
                    outcomes = list(self._outcomes(task, log))
                finished.append(Finished(task, outcomes, time.perf_counter() - start))
        return finished

    def _outcomes(self, task: Task, log: list[warnings.WarningMessage]) -> Iterator[Outcome]:
        group = self.groups[task.group]
        draws = _Draws(self, group, task.replication, log)
        for position in task.positions:
            series = group.series[position]
            sample, noted = draws.sample_for(series)
            if isinstance(sample, str):
                yield Outcome(failure=sample, warnings=noted)
                continue
            try:
                outcome = _as_outcome(self.measure(series, sample, task.replication))
                if outcome.failure:
                    outcome = Outcome(failure=outcome.failure + origin(None, series.method_file))
            except _FATAL as error:
                raise InputError(
                    f"{series.method_name} cannot run: {self.reason(error, series.method_file)}"
                ) from error
            except Exception as error:
                outcome = Outcome(failure=self.reason(error, series.method_file))
            if log or noted:
                outcome = outcome._replace(warnings=tuple(dict.fromkeys(noted + _drain(log))))
            yield outcome

    def reason(self, error: Exception, file: Path | None, lead: str = "") -> str:
        """What is stored of an exception."""
        return (lead + cause(error))[:_LONGEST_MESSAGE] + origin(error, file)

    def measure(self, series: Series, sample: Sample, replication: int) -> Any:
        """The metrics of one method on one sample. Exceptions pass through."""
        available = {"sample": sample, "X": sample.X, "y": sample.y, "stage": self.stage}
        if "rng" in series.method.specials:
            available["rng"] = generator(series.method_stream, replication)
        output = series.method(available)
        if series.metrics is None:
            return output
        if is_foreign_estimator(output):
            stream = partial(generator, series.method_stream, replication)
            output = settled(output, series.metrics.arguments.get("tau"), stream)
        if "rng" in series.metrics.specials:
            available["rng"] = generator(series.metrics_stream, replication)
        return series.metrics(available, output)


class _Draws:
    """The samples of one task, each made when first needed; a failure is kept as its reason."""

    def __init__(
        self, owner: Replicator, group: Group, replication: int, log: list[warnings.WarningMessage]
    ) -> None:
        self.owner, self.group, self.replication, self.log = owner, group, replication, log
        self.made: dict[str, tuple[Sample | str, tuple[str, ...]]] = {}
        self.samples: list[Sample] = []
        self.drawn: Any = None
        self.drawn_warnings: tuple[str, ...] = ()
        self.stream_states: list[tuple[Any, Any]] = []

    def sample_for(self, series: Series) -> tuple[Sample | str, tuple[str, ...]]:
        if series.sample_key not in self.made:
            try:
                self.made[series.sample_key] = self._make(series)
            except _FATAL as error:
                raise InputError(
                    self.owner.reason(error, series.dgp_file, "the DGP cannot run: ")
                ) from error
            except Exception as error:
                reason = self.owner.reason(error, series.dgp_file, "the DGP failed: ")
                self.made[series.sample_key] = reason, _drain(self.log)
        return self.made[series.sample_key]

    def _make(self, series: Series) -> tuple[Sample, tuple[str, ...]]:
        if self.drawn is None or not series.shared.keys().isdisjoint(series.draw.arguments):
            self._draw(series.draw)
        sample = self.drawn
        if callable(sample):
            # If the function draws too, its draws must not depend on which cells came before.
            for stream, state in self.stream_states:
                stream.state = state
            sample = Signature(sample, "its result", ()).bind(series.shared)({})
        if not isinstance(sample, Sample):
            raise TypeError(f"it returned {type(sample).__name__}, not mcq.Sample")
        share_panel(sample, self.samples)
        self.samples.append(sample)
        return sample, self.drawn_warnings + _drain(self.log)

    def _draw(self, call: Call) -> None:
        streams = {}
        if "rng" in call.specials:
            streams["rng"] = generator(self.group.stream, self.replication)
        if "fixed_rng" in call.specials:
            streams["fixed_rng"] = generator(self.group.fixed_stream)
        self.drawn = call({"data": self.owner.data, "stage": self.owner.stage, **streams})
        self.drawn_warnings = _drain(self.log)
        if callable(self.drawn):
            bits = [stream.bit_generator for stream in streams.values()]
            self.stream_states = [(each, each.state) for each in bits]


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


def _drain(log: list[warnings.WarningMessage]) -> tuple[str, ...]:
    noted = tuple(f"{each.category.__name__}: {each.message}"[:_LONGEST_MESSAGE] for each in log)
    log.clear()
    return tuple(dict.fromkeys(noted))
