"""Holds the numerical libraries to one thread while a run computes."""

import os
from collections.abc import Iterator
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
