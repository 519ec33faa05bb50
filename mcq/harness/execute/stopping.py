"""Ctrl-C, SIGTERM and ``--max-time``: the ways in which a run is told to stop."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

TERMINATED, OUT_OF_TIME = "SIGTERM", "--max-time"


class Stopped(KeyboardInterrupt):
    """Unlike Ctrl-C, this asks for the table of what is done. Its argument is the reason."""


class Stopper:
    """While entered, notes each request to stop, and raises it inside ``interruptible``.

    Compiled code, or a bare ``except``, can swallow the exception or turn it into another, which
    must not be stored as a method's failure. So call ``check`` before keeping any result.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self._seconds, self._stack = seconds, ExitStack()
        self._request: KeyboardInterrupt | None = None
        self._armed = self._handling = False

    def __enter__(self) -> "Stopper":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (usual := signal.signal(number, self._handle)) is not None:
                    self._stack.callback(signal.signal, number, usual)
            self._handling = True
        if self._seconds is not None:
            timer = threading.Timer(min(self._seconds, threading.TIMEOUT_MAX), self._expire)
            timer.start()
            self._stack.callback(timer.join)
            self._stack.callback(timer.cancel)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def reason(self) -> str | None:
        return self._request.args[0] if isinstance(self._request, Stopped) else None

    def check(self) -> None:
        if self._request is not None:
            self._armed = False
            raise self._request

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        self.check()
        self._armed = True
        try:
            yield
        except Exception:
            self.check()
            raise
        finally:
            self._armed = False

    def _handle(self, number: int, _: object) -> None:
        if number == signal.SIGINT:
            self._request = KeyboardInterrupt()
            raise self._request
        self._request = self._request or Stopped(TERMINATED)
        if self._armed:
            self.check()

    def _expire(self) -> None:
        self._request = self._request or Stopped(OUT_OF_TIME)
        if self._handling and hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        elif self._handling:
            _thread.interrupt_main(signal.SIGTERM)
