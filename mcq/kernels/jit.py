"""The one place for JIT options and for the cache of compiled code."""

import ast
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
from numba.core import cpu, event
from numba.core.compiler import Compiler

from mcq.kernels.callees import KNOWN_VERSION, Entry, ShortLoopCompiler
from mcq.paths import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Unaided, Numba compiles a callee afresh for a literal 0, but not for this.
FIRST_ROW = cast(int, np.int64(0))

# Reassociation lets sums vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "nopython": True,
    "no_cfunc_wrapper": True,
}
# Numba's switch for reference counts is private. Without it, steps are slower but the same.
_UNCOUNTED = {"_nrt": False} if hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt") else {}
_PACKAGE = Path(__file__).parent


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, Compiler)


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, without the cost of reference counts."""
    return _compile(function, Compiler, **_UNCOUNTED)


def short_loops(function: Function) -> Function:
    """A ``step`` that Python calls, with loops of hundreds: as fast, and quicker to compile."""
    return _compile(function, ShortLoopCompiler, **_UNCOUNTED)


def inline(function: Function) -> Function:
    """Compile a small ``step`` into its callers."""
    return _compile(function, Compiler, forceinline=True, **_UNCOUNTED)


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


def _compile(function: Function, pipeline: type, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    if KNOWN_VERSION:
        compiled = Entry(function, {}, _OPTIONS | options, pipeline)
    else:
        compiled = numba.jit(**_OPTIONS, **options)(function)
    folder = _cache_for(Path(function.__code__.co_filename))
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        if folder:
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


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


def _sources_behind(source: Path) -> list[Path]:
    found = [source]
    for file in found:
        found.extend(each for each in _imported_by(file) if each not in found)
    return found


@cache
def _imported_by(source: Path) -> frozenset[Path]:
    """The kernel files that a file imports, however it spells the import."""
    places = []
    # Kernels import at the top, and parsing only that much keeps start-up quick.
    head = re.split(r"^(?:@|def |class )", source.read_text("utf-8"), maxsplit=1, flags=re.M)[0]
    for node in ast.walk(ast.parse(head)):
        if isinstance(node, ast.Import):
            places += [_place(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = _place(node.module or "", source.parents[node.level - 1] if node.level else None)
            places += [base, *(base / alias.name for alias in node.names)]
    files = (place.with_name(f"{place.name}.py") for place in places)
    return frozenset(file for file in files if file.is_relative_to(_PACKAGE) and file.is_file())


def _place(module: str, root: Path | None = None) -> Path:
    return (root or _PACKAGE.parents[1]).joinpath(*module.split("."))
