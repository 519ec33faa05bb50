"""Computes any tasks of a plan, for the checks and the top-ups of one run."""

import time
from collections.abc import Generator, Iterable
from contextlib import closing
from functools import cached_property
from typing import Any

from mcq.harness.execute.inputs import PROCESSOR, STAGE, environment_of
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.replication import Finished, Replicator, Task
from mcq.harness.execute.schedule import Batcher
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.execute.stopping import Stopper
from mcq.harness.execute.workers import Workers
from mcq.harness.plan import provenance
from mcq.harness.plan.digests import digest
from mcq.harness.plan.fingerprints.values import Digester, hashed
from mcq.harness.plan.parts import Series
from mcq.harness.store.database import Store


class Computer:
    """``files`` gathers, by fingerprint, the files that the computations have read."""

    def __init__(
        self,
        store: Store,
        workers: Workers,
        stopper: Stopper,
        verify: bool,
        fresh: bool = False,
        keep_stage: bool = True,
    ) -> None:
        self.plan, self.progress = workers.plan, workers.progress
        self.store, self.workers, self.stopper = store, workers, stopper
        self.verify, self.fresh, self._keep_stage = verify, fresh, keep_stage
        self.files: dict[str, dict[str, str]] = {}
        self._batcher = Batcher()
        # A cache that an earlier run filled may hold a file that has changed since.
        for clear in {each for reach in self.plan.reaches.values() for each in reach.caches}:
            clear()

    def compute(self, tasks: Iterable[Task]) -> Generator[list[Finished], None, None]:
        """Batches as they finish. Close the iterator if it is not read to its end."""
        batches = self._batcher.batches(tasks)
        with one_thread(), closing(self.workers.map(self._replicator, batches)) as results:
            while True:
                with self.stopper.interruptible():
                    batch = next(results, None)
                self.stopper.check()
                if batch is None:
                    return
                for fingerprint, files in batch[0].files.items():
                    self.files[fingerprint] = files | self.files.get(fingerprint, {})
                started = time.perf_counter()
                yield batch
                self._batcher.observe(batch, time.perf_counter() - started)

    def inputs(self, series: Series) -> dict[str, str]:
        """As far as they are known by now."""
        found = {PROCESSOR: self._processor}
        if not series.built_in:
            found |= environment_of(self.plan.reaches[series.fingerprint])
            found |= self.files.get(series.fingerprint, {})
            found |= {STAGE: self._stage_digest} if series.staged else {}
        return found

    @cached_property
    def _stage(self) -> dict[str, Any]:
        given = self.plan, self.store, self.workers, self.progress
        with one_thread(), self.stopper.interruptible():
            return stage_arrays(*given, self._keep_stage, self.verify, self.fresh)

    @cached_property
    def _replicator(self) -> Replicator:
        return Replicator(self.plan.groups, self.plan.data, self._stage)

    @cached_property
    def _stage_digest(self) -> str:
        return hashed(Digester()(self._stage))

    @cached_property
    def _processor(self) -> str:
        return digest(provenance.hardware() | {"cores": None})
