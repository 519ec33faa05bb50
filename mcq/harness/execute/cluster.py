"""Workers on dask.distributed: a cluster started here, or the one at a scheduler's address."""

import logging
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from mcq.errors import InputError
from mcq.harness.execute import shipping
from mcq.harness.execute.process_settings import ONE_THREAD
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.workers import ITEMS_PER_WORKER, Function, Workers
from mcq.harness.plan.parts import Plan

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class DaskWorkers(Workers):
    """Dask gives the work of a lost worker to another, and takes on workers as they join."""

    def __init__(
        self,
        plan: Plan,
        jobs: int,
        progress: Progress,
        timeout: float | None,
        scheduler: str | None,
    ) -> None:
        if find_spec("distributed") is None:
            raise InputError("--backend dask needs Dask: pip install 'dask[distributed]'")
        super().__init__(plan, jobs, progress, timeout)
        # Another machine gains nothing from kernels compiled on this one.
        self.isolate |= scheduler is not None
        self._scheduler = scheduler
        self._sent: Function | None = None
        self._stack = ExitStack()
        self._client: Any = None
        self._parcel: Any = None
        self._waiting = False

    def close(self) -> None:
        self._parcel = self._client = self._sent = None
        self._stack.close()

    def _usual(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        import cloudpickle
        from distributed import KilledWorker

        client = self._client = self._client or self._connect()
        if function is not self._sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task and not scattered data, so that it outlives the worker that holds it.
                parcel = shipping.pack(function, self.plan, self.timeout)
                self._parcel = client.submit(bytes, parcel, pure=False)
            self._sent, self._token = function, uuid.uuid4().hex
        task, pending, done = _task(), set[Any](), SimpleQueue[Any]()
        try:
            while True:
                room = ITEMS_PER_WORKER * self._count() - len(pending)
                for item in islice(items, max(room, 0)):
                    arguments = self._token, self._parcel, cloudpickle.dumps(item)
                    future = client.submit(task, *arguments, key=f"mcq-{uuid.uuid4().hex}")
                    future.add_done_callback(done.put)
                    pending.add(future)
                if not pending:
                    return
                try:
                    future = done.get(timeout=_RECOUNT_SECONDS)
                except Empty:
                    continue
                pending.remove(future)
                if isinstance(result := future.result(), str):
                    raise InputError(result)
                yield pickle.loads(result)
        except KilledWorker as error:
            raise InputError(
                "a Dask worker died, and so did its replacements. What was finished is stored: "
                "run again to resume"
            ) from error
        except (CancelledError, OSError) as error:
            # Dask would go on to log a traceback for each attempt to reconnect.
            disabled = logging.root.manager.disable
            logging.disable(logging.ERROR)
            try:
                self.close()
            finally:
                logging.disable(disabled)
            reason = str(error).partition("\n")[0].rstrip(".")
            raise InputError(
                f"the Dask cluster failed ({reason}). What was finished is stored: "
                "run again to resume"
            ) from error

    def _count(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the scheduler is gone")
        count = len(self._client.nthreads())
        if not count and not self._waiting:
            self.progress.say("The cluster has no workers. Waiting for one; Ctrl-C stops.")
        self._waiting = not count
        return max(count, 1)

    def _connect(self) -> Any:
        from distributed import Client, LocalCluster

        address = self._scheduler or self._stack.enter_context(
            LocalCluster(
                n_workers=self.jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                env=ONE_THREAD,
            )
        )
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        self._stack.callback(client.close)
        return client


def _task() -> Callable[[str, bytes, bytes], bytes | str]:
    """A local function travels by value, so the scheduler needs no mcq. Text is a refusal."""

    def task(token: str, parcel: bytes, item: bytes) -> bytes | str:
        try:
            from mcq.errors import InputError
            from mcq.harness.execute.shipping import apply
        except ImportError as error:
            return f"a worker lacks this version of mcq ({error}); install it there"
        try:
            return apply(token, parcel, item)
        except InputError as error:
            return str(error)

    return task
