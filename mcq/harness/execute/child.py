"""A process that applies one function on request, and whose crash or hang costs only itself."""

import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle

from mcq.harness.execute.activity import RUNNING, Activity, Step, report_waits
from mcq.harness.execute.process_settings import ONE_THREAD
from mcq.messages import cause

# Called once in the child, to give the function.
Setup: TypeAlias = Callable[[], Callable[[Any], Any]]

_POLL_SECONDS = 0.05
_PARENT_POLL_SECONDS = 0.2
_EXIT_SECONDS = 2.0
_starting = threading.Lock()


class ChildLost(Exception):
    """``step`` is None if no code of the user's was running."""

    def __init__(self, step: Step | None, how: str, timed_out: bool = False) -> None:
        super().__init__(how)
        self.step, self.how, self.timed_out = step, how, timed_out


class Child:
    def __init__(self, setup: Setup) -> None:
        from joblib.externals.loky.backend import get_context

        descriptor, name = tempfile.mkstemp(prefix="mcq-worker-")
        os.close(descriptor)
        self._path: Path = Path(name)
        self.activity = Activity(self._path)
        context = get_context("loky")
        self._pipe, theirs = context.Pipe()
        arguments = theirs, os.getpid(), self._path
        self._process = context.Process(target=_serve, args=arguments, env=ONE_THREAD)
        with _starting, _signals_held(), _allowed_children():
            self._process.start()
        theirs.close()
        self._unsent: Setup | None = setup
        self._busy = False

    def apply(self, item: object, timeout: float | None = None) -> Any:
        """``timeout`` limits each step, not the item."""
        self._busy = True
        try:
            self._pipe.send_bytes(cloudpickle.dumps((self._unsent, item)))
            self._unsent = None
            self._await_reply(timeout)
            failed, result = pickle.loads(self._pipe.recv_bytes())
        except (EOFError, OSError):
            self._process.join(_EXIT_SECONDS)
            raise ChildLost(self.activity.step(), _ending(self._process.exitcode)) from None
        self._busy = False
        if failed:
            raise result
        return result

    def kill(self) -> None:
        """Along with any program that it started. Another thread may call this."""
        if self._process.exitcode is not None:
            return
        with suppress(OSError):
            if sys.platform != "win32" and os.getpgid(self._process.pid) == self._process.pid:
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def close(self) -> None:
        self._pipe.close()
        if not self._busy:
            self._process.join(_EXIT_SECONDS)
        self.kill()
        self._process.join()
        self.activity.close()
        with suppress(OSError):
            self._path.unlink()

    def _await_reply(self, timeout: float | None) -> None:
        step, spent, then = None, 0.0, time.monotonic()
        while not wait([self._pipe], _POLL_SECONDS):
            if not self._process.is_alive() and not self._pipe.poll():
                raise EOFError
            now, previous, step = time.monotonic(), step, self.activity.step()
            if step != previous:
                spent = 0.0
            elif step and self.activity.phase == RUNNING:
                spent += min(now - then, 1.0)  # a suspended job or a sleeping laptop is no hang
            if timeout and spent > timeout:
                raise ChildLost(step, f"timed out after {timeout:.15g} s", timed_out=True)
            then = now


def _ending(status: int | None) -> str:
    if status is None or status >= 0:
        return f"the process ended with status {status}"
    with suppress(ValueError):
        name = signal.Signals(-status).name
        if name == "SIGKILL":
            return "killed by SIGKILL, perhaps for lack of memory"
        return f"{(signal.strsignal(-status) or 'signal').lower()} ({name})"
    return f"signal {-status}"


@contextmanager
def _signals_held() -> Iterator[None]:
    """A child inherits this mask, so a Ctrl-C while it starts up reaches only the parent."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would reset the mask.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def _allowed_children() -> Iterator[None]:
    """Dask's workers are daemons, which may have none lest they be orphaned. Ours end with it."""
    this = multiprocessing.current_process()
    usual, this.daemon = this.daemon, False
    try:
        yield
    finally:
        this.daemon = usual


def _serve(pipe: Any, parent: int, path: Path) -> None:
    # The parent decides when to stop. A handler, unlike SIG_IGN, is not passed on to programs.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    activity = Activity(path)
    if sys.platform != "win32":
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
        path.unlink(missing_ok=True)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    report_waits(activity.enter)
    with suppress(EOFError, OSError):
        while request := pipe.recv_bytes():
            try:
                setup, item = pickle.loads(request)
                if setup:
                    function = setup()
                    with suppress(AttributeError):
                        function.report_to(activity)
                reply = cloudpickle.dumps((False, function(item)))
            except BaseException as error:
                reply = _sendable(error)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            pipe.send_bytes(reply)


def _sendable(error: BaseException) -> bytes:
    with suppress(Exception):
        pickle.loads(reply := cloudpickle.dumps((True, error)))
        return bytes(reply)
    return pickle.dumps((True, RuntimeError(cause(error))))


def _exit_with(parent: int) -> None:
    """End this worker when its parent ends, even by ``kill -9``."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
