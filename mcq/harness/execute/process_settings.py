"""Process-wide settings that hold while a run computes: threads and Ctrl-C."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, as in the workers: threads change the order of sums.

    threadpoolctl reaches the libraries already loaded; those loaded later read the environment.
    """
    loaded = ThreadpoolController()
    threads = {each.filepath: each.num_threads for each in loaded.lib_controllers}
    environment = {name: os.environ.get(name) for name in ONE_THREAD}
    os.environ.update(ONE_THREAD)
    try:
        loaded.limit(limits=1)
        yield
    finally:
        for name, value in environment.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        usual = max(threads.values(), default=1)
        for library in ThreadpoolController().lib_controllers:
            library.set_num_threads(threads.get(library.filepath, usual))


@contextmanager
def watching_interrupts() -> Iterator[Callable[[], None]]:
    """Yield a check that raises ``KeyboardInterrupt`` once Ctrl-C has been pressed.

    Compiled code can swallow the interrupt or turn it into another exception, which must not be
    stored as a method's failure.
    """
    pressed = False

    def handle(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def check() -> None:
        if pressed:
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, handle) if in_main_thread else None
    try:
        yield check
    except Exception:
        check()
        raise
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
