"""Computes some stored replications again, to catch the changes that no fingerprint sees."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from mcq import messages
from mcq.harness.execute.agreement import same_outcome
from mcq.harness.execute.computer import Computer
from mcq.harness.execute.inputs import PROCESSOR, changed_inputs
from mcq.harness.execute.replication import Task
from mcq.harness.plan.parts import Series
from mcq.harness.store.catalogue import outcomes
from mcq.harness.store.database import Store
from mcq.harness.store.records import Outcome, is_crash, time_limit

_SHARE = 0.02
_LEAST = 2
# A 0 or a 1 agrees by luck half the time, or far more often if one of them is rare.
_LEAST_DISCRETE = 20
_PROFILED = 2000


@dataclass
class _Case:
    """A stored series under examination."""

    group: int
    position: int
    series: Series
    key: str
    stored: list[int]
    recorded: dict[str, str]
    spreads: dict[str, float] = field(default_factory=dict)
    discrete: bool = False
    unchecked: set[int] = field(default_factory=set)
    mismatch: tuple[int, Outcome] | None = None


class SpotCheck:
    """Examines one store. ``unrepeatable`` gathers the methods that disagree with themselves."""

    def __init__(self, computer: Computer, store: Store) -> None:
        self._computer, self._store = computer, store
        self.checked = 0
        self.unrepeatable: list[str] = []
        self.confirmed: list[Series] = []

    def stale(self, wanted: Mapping[str, int]) -> dict[str, str]:
        """By planned key, why each series that does not recompute is not this code's."""
        cases, first = [], []
        for group, position, series in self._computer.plan.placed():
            key = self._store.history.current(series.key)
            if rows := self._store.brief(key, wanted[series.key]):
                stored = [number for number, _, failure in rows if not time_limit(failure)]
                case = _Case(group, position, series, key, stored, self._store.history.inputs(key))
                case.unchecked = set(stored)
                self._profile(case, rows)
                cases.append(case)
                first.append(_chosen(case, rows, len({each.group for each in cases})))
        self._examine(cases, first)

        changes = [changed_inputs(c.recorded, self._computer.inputs(c.series)) for c in cases]
        suspicious = any(case.mismatch for case in cases)
        doubted = []
        for case, changed in zip(cases, changes, strict=True):
            reach = self._computer.plan.reaches[case.series.fingerprint]
            if not case.mismatch and (changed or reach.opaque or (suspicious and case.discrete)):
                doubted.append(case)
                why = f"{messages.listing(changed)} changed" if changed else "others differ"
                if reach.opaque:
                    why = f"it uses a {min(reach.opaque)}, whose state cannot be read"
                note = f"Checking every stored value of {case.series.method_name}: {why}."
                self._computer.progress.say_once(note)
        self._examine(doubted, [sorted(case.unchecked) for case in doubted])
        self.confirmed = [
            case.series
            for case in doubted
            if not case.mismatch and self._store.last(case.key) < wanted[case.series.key]
        ]
        return {
            case.series.key: self._reason(case, changed)
            for case, changed in zip(cases, changes, strict=True)
            if case.mismatch
        }

    def repeat(self, places: Sequence[tuple[int, int, int]]) -> None:
        """Recompute values just stored, each given by its group, position and replication."""
        cases = []
        for group, position, replication in places:
            series = self._computer.plan.groups[group].series[position]
            key = self._store.history.current(series.key)
            cases.append(_Case(group, position, series, key, [replication], {}))
        self._examine(cases, [case.stored for case in cases])
        self.unrepeatable += [case.series.method_name for case in cases if case.mismatch]

    def _profile(self, case: _Case, rows: list[tuple[int, bytes | None, str | None]]) -> None:
        succeeded = [(number, packed) for number, packed, _ in rows[:_PROFILED] if packed]
        if not succeeded:
            return
        names = self._stored(case, succeeded[0][0]).names
        alike = [packed for _, packed in succeeded if len(packed) == 8 * len(names)]
        table = np.frombuffer(b"".join(alike), "<f8").reshape(len(alike), -1)
        ordered = np.sort(np.nan_to_num(table, posinf=0, neginf=0), axis=0)
        spreads = ordered[3 * len(table) // 4] - ordered[len(table) // 4]
        case.spreads = dict(zip(names, spreads, strict=True))
        distinct = 1 + (np.diff(ordered, axis=0) != 0).sum(axis=0)
        few = distinct <= max(2, len(table) // 5)
        case.discrete = bool(few.all() or (few & (distinct > 1)).any())

    def _examine(self, cases: list[_Case], chosen: Sequence[Sequence[int]]) -> None:
        by_place = {(case.group, case.position): case for case in cases}
        due: dict[tuple[int, int], list[_Case]] = defaultdict(list)
        for case, replications in zip(cases, chosen, strict=True):
            for replication in replications:
                due[replication, case.group].append(case)
        if not due:
            return

        def tasks() -> Iterator[Task]:
            for replication, group in sorted(due):
                if open_cases := [each for each in due[replication, group] if not each.mismatch]:
                    yield Task(group, replication, tuple(each.position for each in open_cases))

        with closing(self._computer.compute(tasks())) as batches:
            for finished in (each for batch in batches for each in batch):
                task = finished.task
                for position, outcome in zip(task.positions, finished.outcomes, strict=True):
                    case = by_place[task.group, position]
                    case.unchecked.discard(task.replication)
                    self.checked += 1
                    if not self._agree(case, self._stored(case, task.replication), outcome):
                        case.mismatch = case.mismatch or (task.replication, outcome)

    def _stored(self, case: _Case, replication: int) -> Outcome:
        return next(outcomes(self._store, case.key, replication, replication))[1]

    def _reason(self, case: _Case, changed: list[str]) -> str:
        name = case.series.method_name
        if changed:
            return f"{messages.listing(changed)} changed"
        if name not in self.unrepeatable and case.mismatch:
            replication, outcome = case.mismatch
            task = Task(case.group, replication, (case.position,))
            (batch,) = self._computer.compute([task])
            if not self._agree(case, outcome, batch[0].outcomes[0]):
                self.unrepeatable.append(name)
        if name in self.unrepeatable:
            return "they differ each time that they are computed"
        return "they came out differently when checked, so a file, variable or program changed"

    def _agree(self, case: _Case, old: Outcome, new: Outcome) -> bool:
        if time_limit(new.failure) or time_limit(old.failure):
            return True  # which says nothing about the value
        here = self._computer.inputs(case.series)[PROCESSOR]
        return same_outcome(old, new, case.spreads, case.recorded.get(PROCESSOR, here) != here)


def _chosen(case: _Case, rows: list[tuple[int, bytes | None, str | None]], turn: int) -> list[int]:
    """An even spread from the first to the last, with some of each rarer kind of outcome.

    Fingerprints cover mcq's own code well, so there the ``turn``-th design may go unchecked.
    """
    share = _SHARE * len(case.stored)
    if case.series.built_in:
        return _spread(case.stored, math.ceil(share * turn) - math.ceil(share * (turn - 1)))
    count = max(math.ceil(share), _LEAST_DISCRETE // 2 if case.discrete else _LEAST)
    kinds: dict[object, list[int]] = defaultdict(list)
    for number, packed, failure in rows:
        if not time_limit(failure):
            kind = packed if case.discrete and packed and len(packed) == 8 else None
            kinds[is_crash(failure) if failure else kind].append(number)
    chosen = set(_spread(case.stored, count))
    for sort, numbers in sorted(kinds.items(), key=lambda pair: len(pair[1]))[:count]:
        if isinstance(sort, bool):
            chosen.add(numbers[0])
        elif case.discrete:
            chosen.update(_spread(numbers, max(_LEAST_DISCRETE // 2 // len(kinds), 1)))
    return sorted(chosen)


def _spread(numbers: list[int], count: int) -> list[int]:
    places = np.linspace(len(numbers) - 1, 0, min(count, len(numbers))).round().astype(int)
    return sorted({numbers[place] for place in places})
