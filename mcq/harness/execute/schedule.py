"""Finds the tasks that the store lacks, and cuts them into batches of similar duration."""

from collections.abc import Iterable, Iterator

from mcq.harness.execute.replication import Finished, Task
from mcq.harness.plan.parts import Plan
from mcq.harness.store.database import Store

# Long enough to hide the cost of a message and a commit, short enough to lose little at Ctrl-C.
_BATCH_SECONDS = 0.25
# Where commits are slow, as on a network disk, batches grow to keep them a small share.
_COMMITS_PER_BATCH_TIME, _LONGEST_BATCH_SECONDS = 100, 1.0
_LARGEST_BATCH = 5000
_VALUES_PER_LOOKUP = 50_000


def by_series(plan: Plan, reps: list[int]) -> dict[str, int]:
    """From the replications of each entry, the most that any wants of each series."""
    most: dict[str, int] = {}
    for entry, count in zip(plan.entries, reps, strict=True):
        most[entry.key] = max(count, most.get(entry.key, 0))
    return most


def missing_tasks(store: Store, groups: list[dict[int, range]]) -> Iterator[Task]:
    """Replication 0 of every group, then replication 1, so that progress is even in time.

    A group maps the id of each of its series to the replications wanted.
    """
    step = max(1, _VALUES_PER_LOOKUP // sum(map(len, groups)))
    reps = max(wanted.stop for group in groups for wanted in group.values())
    for start in range(0, reps, step):
        block = range(start, min(start + step, reps))
        lacking = [
            [
                {each for each in block if each in wanted} - store.stored(series, block)
                for series, wanted in group.items()
            ]
            for group in groups
        ]
        for replication in block:
            for group, lacks in enumerate(lacking):
                positions = tuple(i for i, each in enumerate(lacks) if replication in each)
                if positions:
                    yield Task(group, replication, positions)


class Batcher:
    """Sizes batches from the time that each group's tasks last took."""

    def __init__(self) -> None:
        self._seconds: dict[int, float] = {}
        self._aim = _BATCH_SECONDS

    def observe(self, batch: Iterable[Finished], storing_seconds: float) -> None:
        aim = max(_BATCH_SECONDS, _COMMITS_PER_BATCH_TIME * storing_seconds)
        self._aim = min(aim, _LONGEST_BATCH_SECONDS)
        timings: dict[int, list[float]] = {}
        for finished in batch:
            timings.setdefault(finished.task.group, []).append(finished.seconds)
        self._seconds.update({group: sum(each) / len(each) for group, each in timings.items()})

    def batches(self, tasks: Iterable[Task]) -> Iterator[list[Task]]:
        batch: list[Task] = []
        expected, largest = 0.0, 1
        for task in tasks:
            batch.append(task)
            expected += self._seconds.get(task.group, self._aim)
            if expected >= self._aim or len(batch) >= largest:
                yield batch
                # Grow gradually: a few quick tasks, such as failures, say little about the rest.
                batch, expected, largest = [], 0.0, min(2 * largest, _LARGEST_BATCH)
        if batch:
            yield batch
