"""Computes and stores the values that a store lacks."""

from collections import Counter
from contextlib import closing

from mcq.harness.execute.computer import Computer
from mcq.harness.execute.replication import Finished
from mcq.harness.execute.schedule import by_series, missing_tasks
from mcq.harness.plan.shards import Shard


class TopUp:
    """Call it with the replications wanted of each entry; workers last from call to call.

    ``computed`` counts values by method, and ``latest`` has a new success of each series.
    """

    def __init__(self, computer: Computer, shard: Shard) -> None:
        self._computer, self._shard = computer, shard
        self._plan, self._store = computer.plan, computer.store
        id_of = self._store.register(self._plan)
        self._ids = [[id_of[series.key] for series in group.series] for group in self._plan.groups]
        self._files_recorded: dict[tuple[int, int], int] = {}
        self.computed: Counter[str] = Counter()
        self.latest: dict[tuple[int, int], int] = {}
        self.reused = 0

    def __call__(self, reps: list[int]) -> None:
        most = by_series(self._plan, reps)
        groups = [
            {
                number: self._shard.share(position, most[series.key])
                for number, series in zip(self._ids[position], group.series, strict=True)
            }
            for position, group in enumerate(self._plan.groups)
        ]
        wanted = [pair for group in groups for pair in group.items()]
        total = sum(len(share) for _, share in wanted)
        stored = sum(self._store.count(*pair) for pair in wanted)
        self.reused = stored - self.computed.total()
        if stored < total:
            with closing(self._computer.compute(missing_tasks(self._store, groups))) as batches:
                for batch in batches:
                    self._computer.progress.advance(self._keep(batch), total - self.reused)

    def _keep(self, batch: list[Finished]) -> int:
        rows, places = [], Counter[tuple[int, int]]()
        for task, outcomes, *_ in batch:
            for position, outcome in zip(task.positions, outcomes, strict=True):
                rows.append((self._ids[task.group][position], task.replication, outcome))
                places[task.group, position] += 1
                if not outcome.failure:
                    self.latest[task.group, position] = task.replication
        inputs, computed = {}, Counter[str]()
        for (group, position), count in places.items():
            series = self._plan.groups[group].series[position]
            computed[series.method_name] += count
            files = len(self._computer.files.get(series.fingerprint, ()))
            if self._files_recorded.get((group, position)) != files:
                self._files_recorded[group, position] = files
                inputs[self._store.history.current(series.key)] = self._computer.inputs(series)
        self._store.history.record_inputs(inputs)
        self._store.add(rows)
        self.computed += computed
        return len(rows)
