"""Computes and stores the values that a store lacks."""

from contextlib import closing

from mcq.harness.execute.process_settings import one_thread, watching_interrupts
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Replicator
from mcq.harness.execute.schedule import Batcher, by_series, missing_tasks
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.execute.workers import Workers
from mcq.harness.plan.planner import Plan
from mcq.harness.plan.shards import Shard
from mcq.harness.store.database import Store


class Filler:
    """Call it with the replications wanted of each entry; workers last from call to call."""

    def __init__(
        self, plan: Plan, store: Store, workers: Workers, progress: Progress, shard: Shard
    ) -> None:
        self._plan, self._store, self._workers = plan, store, workers
        self._progress, self._shard = progress, shard
        id_of = store.register(plan)
        self._ids = [[id_of[series.key] for series in group.series] for group in plan.groups]
        self._replicator: Replicator | None = None
        self._batcher = Batcher()
        self.computed = self.reused = 0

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
        self.reused = sum(self._store.count(*pair) for pair in wanted) - self.computed
        if self.computed + self.reused < total:
            self._compute(groups, total - self.reused)

    def _compute(self, groups: list[dict[int, range]], total: int) -> None:
        plan, store = self._plan, self._store
        with one_thread(), watching_interrupts() as check_interrupt:
            if self._replicator is None:
                stage = stage_arrays(plan, store, self._workers, self._progress)
                self._replicator = Replicator(plan.groups, plan.data, stage)
            batches = self._batcher.batches(missing_tasks(store, groups))
            with closing(self._workers.map(self._replicator, batches)) as results:
                for batch in results:
                    check_interrupt()
                    rows = [
                        (self._ids[task.group][position], task.replication, outcome)
                        for task, outcomes, _ in batch
                        for position, outcome in zip(task.positions, outcomes, strict=True)
                    ]
                    store.add(rows)
                    self._batcher.observe(batch)
                    self.computed += len(rows)
                    self._progress.advance(len(rows), total)
