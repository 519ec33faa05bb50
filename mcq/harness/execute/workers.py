"""Applies one function to a stream of items, here or in worker processes."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any, TypeAlias

from mcq.harness.execute.activity import COMPILING, Activity, Step
from mcq.harness.execute.isolation import Isolated
from mcq.harness.execute.packing import pack
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Task
from mcq.harness.plan.parts import Plan

Function: TypeAlias = Callable[[Any], Any]

ITEMS_PER_WORKER = 2
_POLL_SECONDS = 0.2


class Workers:
    """Worker processes, started when first needed and kept while the function stays the same.

    One job computes in this process, unless ``isolate`` is set, as a ``timeout`` sets it.
    ``interrupted`` has the steps that were under way when ``map`` was cut short.
    """

    def __init__(
        self, plan: Plan, jobs: int, progress: Progress, timeout: float | None = None
    ) -> None:
        self.plan, self.jobs, self.progress, self.timeout = plan, jobs, progress, timeout
        self.isolate = timeout is not None
        self.activity = Activity()
        self.interrupted: list[Step] = []
        self._function: Function | None = None
        self._workers: list[Isolated] = []

    def map(self, function: Function, items: Iterable[Any]) -> Generator[Any, None, None]:
        """Results as they finish, with few items in flight."""
        items = iter(items)
        if function is not self._function:
            self._dismiss()
            # The first item goes alone, so that the other workers find its kernels compiled.
            for first in islice(items, 1):
                self._function = function
                trusted = self.plan.built_in and not self.isolate
                yield from (self._first if trusted else self._usual)(function, iter([first]))
        for first in islice(items, 1):
            yield from self._usual(function, chain([first], items))

    def close(self) -> None:
        self._dismiss()

    def _usual(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        alone = self.jobs == 1 and not self.isolate
        return (self._here if alone else self._elsewhere)(function, items)

    def _first(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        """Here. If that has to compile, another core does the same work from its other end."""
        from mcq.kernels.jit import on_compilation

        (item,) = items
        with ExitStack() as stack:

            def share_compiling() -> None:
                if self.jobs > 1 and isinstance(item, list) and isinstance(item[0], Task):
                    helper = Isolated(pack(function, self.plan).unpack, None)
                    stack.callback(helper.close)
                    thread = stack.enter_context(ThreadPoolExecutor(1))
                    stack.callback(helper.cancel)
                    thread.submit(helper, [item[0]._replace(positions=item[0].positions[::-1])])

            with on_compilation(share_compiling):
                results = list(self._here(function, iter([item])))
        yield from results

    def _here(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        from mcq.kernels.jit import on_compilation

        if hasattr(function, "report_to"):
            function.report_to(self.activity)
        try:
            with on_compilation(self.progress.announce_compilation):
                yield from map(function, items)
        finally:
            self.interrupted = list(filter(None, [self.activity.step()]))
            self.activity.rest()

    def _elsewhere(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        if not self._workers:
            parcel = pack(function, self.plan)
            self._workers = [Isolated(parcel.unpack, self.timeout) for _ in range(self.jobs)]
        idle = list(self._workers)

        def apply(item: object) -> Any:
            worker = idle.pop()
            try:
                return worker(item)
            finally:
                idle.append(worker)

        pending: set[Future[Any]] = set()
        threads, complete = ThreadPoolExecutor(self.jobs), False
        try:
            while True:
                room = ITEMS_PER_WORKER * self.jobs - len(pending)
                pending.update(threads.submit(apply, item) for item in islice(items, room))
                if complete := not pending:
                    return
                done, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
                yield from (future.result() for future in done)
                if any(worker.crashed for worker in self._workers):
                    self.progress.say_once("A worker died. A new one redoes its work.")
                if any(worker.doing()[1] == COMPILING for worker in self._workers):
                    self.progress.announce_compilation()
        finally:
            if not complete:
                self.interrupted = [s for each in self._workers if (s := each.doing()[0])]
                for worker in self._workers:
                    worker.cancel()
            threads.shutdown(cancel_futures=True)
            if not complete:
                self._dismiss()

    def _dismiss(self) -> None:
        workers, self._workers, self._function = self._workers, [], None
        with ThreadPoolExecutor(len(workers) or 1) as threads:
            list(threads.map(Isolated.close, workers))
