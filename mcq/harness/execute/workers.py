"""Applies one function to a stream of items, here or in worker processes."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TypeAlias

from mcq.errors import InputError
from mcq.harness.define import plugin_files
from mcq.harness.execute.process_settings import ONE_THREAD
from mcq.harness.execute.progress import Progress
from mcq.messages import cause

Function: TypeAlias = Callable[[Any], Any]

ITEMS_PER_WORKER = 2
_RESTARTS = 2
_PARENT_POLL_SECONDS = 0.2

# In a worker: the function, as it was sent and then unpickled.
_job: dict[str, Any] = {}


class Workers:
    """Worker processes, started when first needed and kept while the function stays the same."""

    def __init__(self, jobs: int, progress: Progress) -> None:
        self.jobs, self._progress = jobs, progress
        self._function: Function | None = None
        self._pool: Any = None
        self._size = self._restarts = 0

    def map(self, function: Function, items: Iterable[Any]) -> Generator[Any, None, None]:
        """Results as they finish, with few items in flight."""
        from mcq.kernels.jit import on_compilation

        items = iter(items)
        with on_compilation(self._progress.announce_compilation):
            yield from map(function, islice(items, self._items_here(function)))
        for first in islice(items, 1):
            yield from self._elsewhere(function, chain([first], items))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
        self._pool = self._function = None

    def _items_here(self, function: Function) -> int | None:
        """The first item is computed here, so that the workers find its kernels compiled."""
        return None if self.jobs == 1 else int(function is not self._function)

    def _elsewhere(self, function: Function, items: Iterator[Any]) -> Iterator[Any]:
        unfinished: list[Any] = []
        while True:
            try:
                yield from self._in_pool(function, items, unfinished)
                return
            except BrokenExecutor as error:
                self._restarts += 1
                if self._restarts > _RESTARTS:
                    raise worker_died() from error
                self._progress.say("A worker died. Starting new ones, to redo its work.")
                items, unfinished = chain(unfinished, items), []

    def _in_pool(
        self, function: Function, items: Iterator[Any], unfinished: list[Any]
    ) -> Iterator[Any]:
        """``unfinished`` holds the items taken whose results have not been given."""
        ahead = list(islice(items, ITEMS_PER_WORKER * self.jobs))
        unfinished.extend(ahead)
        if function is not self._function or self._size < min(self.jobs, len(ahead)):
            self._open(function, min(self.jobs, len(ahead)))
        pending: dict[Any, Any] = {}
        try:
            with _interrupts_held():
                pending.update({self._pool.submit(_apply, item): item for item in ahead})
            while pending:
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    result, item = future.result(), pending.pop(future)
                    unfinished[:] = [each for each in unfinished if each is not item]
                    yield result
                    for item in islice(items, 1):
                        unfinished.append(item)
                        pending[self._pool.submit(_apply, item)] = item
        finally:
            if unfinished:
                # Not kill_workers=True, which needs psutil or pgrep to be installed.
                for process in list((self._pool._processes or {}).values()):
                    process.terminate()
                self.close()

    def _open(self, function: Function, size: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend.reduction import dumps

        self.close()
        try:
            payload = bytes(dumps(function))
        except Exception as error:
            raise unsendable(error) from error
        setup = (os.getpid(), plugin_files.snapshot(), payload)
        self._pool = ProcessPoolExecutor(size, initializer=_start, initargs=setup, env=ONE_THREAD)
        self._function, self._size = function, size


def unsendable(error: Exception) -> InputError:
    return InputError(f"the definitions cannot be sent to workers ({cause(error)}); try --jobs 1")


def worker_died() -> InputError:
    return InputError(
        "a worker died, and so did its replacements, perhaps for lack of memory. What was "
        "finished is stored: run again to resume, with fewer --jobs if it recurs"
    )


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this mask, so a Ctrl-C while they start up reaches only the parent."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would reset the mask.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _start(parent: int, plugins: dict[str, plugin_files.Source], payload: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    plugin_files.install(plugins)
    _job["payload"] = payload


def _apply(item: Any) -> Any:
    # Unpickled here and not in _start, where an error would look like a crash.
    if "function" not in _job:
        _job["function"] = pickle.loads(_job["payload"])
        del _job["payload"]
    return _job["function"](item)


def _exit_with(parent: int) -> None:
    """End this worker when its parent ends, even by ``kill -9``."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)
