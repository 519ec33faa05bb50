"""The one place for JIT options and for the cache of compiled code."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from mcq.paths import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee afresh for a literal 0, but not for this.
FIRST_ROW = cast(int, np.int64(0))

# Reassociation lets sums vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "nogil": True}
_KERNEL_IMPORT = re.compile(r"^from mcq\.kernels\.(\w+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, without the cost of reference counts."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small ``step`` into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


@contextmanager
def on_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call ``announce`` once, if anything inside the block has to be compiled."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compile(function: Function, **options: Any) -> Function:
    folder = _cache_for(Path(function.__code__.co_filename))
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        return cast(Function, numba.njit(cache=bool(folder), **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_for(source: Path) -> str | None:
    """A writable folder named after every source that a kernel file can call, if there is one.

    Numba checks only the function's own file, so its cache goes stale when a callee changes.
    """
    digest = hashlib.sha256()
    for path in sorted(_sources_behind(source)):
        digest.update(path.read_bytes())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    folder = root / f"{source.stem}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


@cache
def _sources_behind(source: Path) -> frozenset[Path]:
    imported = _KERNEL_IMPORT.findall(source.read_text(encoding="utf-8"))
    callees = (_sources_behind(source.with_name(f"{name}.py")) for name in imported)
    return frozenset({source}).union(*callees)
