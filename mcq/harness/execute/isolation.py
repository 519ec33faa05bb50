"""Turns the crash or the hang of one call into a failure of that call alone."""

import threading
from collections import Counter
from typing import Any

from mcq.errors import InputError
from mcq.harness.execute.activity import Step
from mcq.harness.execute.child import Child, ChildLost, Setup
from mcq.harness.execute.replication import Finished, Task
from mcq.harness.store.records import CRASHED

_UNEXPLAINED_DEATHS = 3


class Isolated:
    """Applies a function in a child process, which is replaced whenever it is lost."""

    def __init__(self, setup: Setup, timeout: float | None) -> None:
        self._setup, self._timeout = setup, timeout
        self._child: Child | None = None
        self._lock = threading.Lock()
        self._cancelled = False
        self.crashed = False

    def __call__(self, item: Any) -> Any:
        if isinstance(item, list) and all(isinstance(each, Task) for each in item):
            return self._replicate(item)
        return self._apply(item)

    def doing(self) -> tuple[Step | None, int]:
        """The step under way, and its phase."""
        with self._lock:
            activity = self._child.activity if self._child else None
            return (activity.step(), activity.phase) if activity else (None, 0)

    def cancel(self) -> None:
        """From another thread: end the call under way, and refuse later ones."""
        with self._lock:
            self._cancelled = True
            if self._child:
                self._child.kill()

    def close(self) -> None:
        with self._lock:
            child, self._child = self._child, None
        if child:
            child.close()

    def _replicate(self, tasks: list[Task]) -> list[Finished]:
        finished: list[Finished] = []
        crashes: Counter[Step] = Counter()
        parts = [tasks]
        while parts:
            part = parts.pop(0)
            try:
                finished += self._apply(part)
            except ChildLost as lost:
                assert lost.step is not None
                step = lost.step
                at = [(task.group, task.replication) for task in part].index(step[::2])
                culprit = part[at]
                crashes[step] += 1
                self.crashed |= not lost.timed_out
                # One crash may be the machine's doing. A second, in a new process, is the call's.
                if lost.timed_out or crashes[step] > 1:
                    reason = lost.how if lost.timed_out else CRASHED + lost.how
                    culprit = culprit._replace(given_up=(*culprit.given_up, (step, reason)))
                parts[:0] = filter(None, [[culprit], part[:at], part[at + 1 :]])
        return finished

    def _apply(self, item: object) -> Any:
        """Raises ``ChildLost`` only for a loss within a step."""
        for _ in range(_UNEXPLAINED_DEATHS):
            with self._lock:
                if self._cancelled:
                    raise InputError("the run was stopped")
                child = self._child = self._child or Child(self._setup)
            try:
                return child.apply(item, self._timeout)
            except BaseException as error:
                self.close()
                if not isinstance(error, ChildLost) or error.step:
                    raise
                how = error.how
        raise InputError(
            f"a worker died, and so did its replacements, outside any replication: {how}. "
            "What was finished is stored: run again to resume"
        )
