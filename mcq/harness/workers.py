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
from typing import Any

from mcq.errors import InputError
from mcq.harness import sources
from mcq.harness.messages import cause
from mcq.harness.process import ONE_THREAD

_ITEMS_PER_WORKER = 2
_PARENT_POLL_SECONDS = 0.2

# In a worker: the function, as it was sent and then unpickled.
_job: dict[str, Any] = {}


def map_unordered(
    function: Callable[[Any], Any], items: Iterable[Any], jobs: int, announce: Callable[[], None]
) -> Generator[Any, None, None]:
    """Results as they finish, with few items in flight. Closing the iterator ends the workers.

    The first item is computed here, so that the workers find its kernels already compiled.
    """
    from mcq.kernels.jit import on_compilation

    items = iter(items)
    with on_compilation(announce):
        yield from map(function, islice(items, None if jobs == 1 else 1))
    if ahead := list(islice(items, jobs)):
        yield from _in_workers(function, chain(ahead, items), len(ahead))


def _in_workers(function: Callable[[Any], Any], items: Iterator[Any], jobs: int) -> Iterator[Any]:
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.backend.reduction import dumps

    try:
        payload = bytes(dumps(function))
    except Exception as error:
        raise InputError(
            f"the definitions cannot be sent to workers ({cause(error)}); try --jobs 1"
        ) from error
    setup = (os.getpid(), sources.snapshot(), payload)
    pool = ProcessPoolExecutor(jobs, initializer=_start, initargs=setup, env=ONE_THREAD)
    pending: set[Any] = set()
    try:
        with _interrupts_held():
            pending.add(pool.submit(_apply, next(items)))
        while True:
            room = _ITEMS_PER_WORKER * jobs - len(pending)
            pending.update(pool.submit(_apply, item) for item in islice(items, room))
            if not pending:
                return
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    except BrokenExecutor as error:
        raise InputError(
            "a worker died, perhaps for lack of memory. What was finished is stored: "
            "run again to resume, with fewer --jobs if it recurs"
        ) from error
    finally:
        if pending:
            # Not kill_workers=True, which needs psutil or pgrep to be installed.
            for process in list((pool._processes or {}).values()):
                process.terminate()
        pool.shutdown()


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


def _start(parent: int, plugins: dict[str, sources.Source], payload: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    sources.install(plugins)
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
