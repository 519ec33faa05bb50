"""A digest of any Python value that is the same in every process."""

import copyreg
import gc
import hashlib
import io
import os
import random
import sys
import threading
from collections.abc import Iterable
from functools import partial
from pathlib import PurePath
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# The hidden objects behind ``np.random.normal`` and ``random.gauss``.
NUMPY_GLOBAL, PYTHON_GLOBAL = np.random.normal.__self__, random.gauss.__self__  # type: ignore[attr-defined]

_HARMLESS = (io.IOBase, type(threading.Lock()), type(threading.RLock()), type(os.environ))
# Another processor may round the last bits of a computed constant differently.
_IGNORED_BITS = 16


def hashed(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


class Digester:
    """Digests data. A subclass says what code stands for.

    ``opaque`` gathers the types of objects whose state could not be read. Paths under ``home``
    count from there, so that a project is the same wherever it is copied to.
    """

    def __init__(self, home: str = "") -> None:
        self.home = home
        self.opaque: set[str] = set()
        self._seen: dict[int, tuple[object, str]] = {}

    def __call__(self, value: Any) -> str:
        kind = type(value)
        if kind is float and not value.is_integer():
            return _numbers(np.array(value))
        if kind is str and len(self.home) > 1 and self.home in value:
            return ascii(value.replace(self.home, "."))
        if value is None or kind in (bool, float, complex, str, bytes, range):
            return ascii(value)
        if kind is int:
            return hex(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            self._seen[id(value)] = value, hashed(kind.__name__, *self._parts(value))
        return self._seen[id(value)][1]

    def code(self, value: ModuleType | FunctionType | type) -> Iterable[str]:
        return [value.__name__]

    def _parts(self, value: Any) -> Iterable[str]:
        kind, pandas = type(value), sys.modules.get("pandas")
        if isinstance(value, ModuleType | FunctionType | type):
            return self.code(value)
        if kind in (list, tuple):
            if len(value) > 8 and all(type(item) is float for item in value):
                return [_numbers(np.array(value))]
            return list(map(self, value))
        if kind in (dict, MappingProxyType):
            return [self(part) for pair in list(value.items()) for part in pair]
        if kind in (set, frozenset):
            return sorted(map(self, value))
        if isinstance(value, PurePath):
            return [self(str(value))]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            content = self(value.tolist()) if value.dtype.hasobject else _numbers(value)
            return [str(value.dtype), str(value.shape), content]
        if pandas and kind is pandas.DataFrame:
            return [self([value.columns, value.index, *(c.array for _, c in value.items())])]
        if pandas and kind is pandas.Series:
            return [self([value.name, value.index, value.array])]
        if pandas and isinstance(value, pandas.Index | pandas.api.extensions.ExtensionArray):
            return [str(value.dtype), self([list(getattr(value, "names", ())), np.asarray(value)])]
        if value is NUMPY_GLOBAL or value is PYTHON_GLOBAL or isinstance(value, _HARMLESS):
            return []
        return [self(self._contents(value))]

    def _contents(self, value: Any) -> list[object]:
        """What determines the behaviour of an object that is not plain data."""
        kind = type(value)
        if kind is partial:
            return [value.func, value.args, value.keywords, vars(value)]
        if kind is MethodType:
            return [value.__func__, value.__self__]
        if kind in (staticmethod, classmethod):
            return [value.__func__]
        if kind is property:
            return [value.fget, value.fset, value.fdel]
        if kind.__name__ in ("_lru_cache_wrapper", "cached_property", "_tuplegetter"):
            return [getattr(value, "__wrapped__", None) or getattr(value, "func", None)]
        if kind.__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            options = getattr(value, "targetoptions", {})
            return [kind, value.__wrapped__, dict(sorted(options.items()))]
        if kind is np.ufunc and value.__name__.endswith("(vectorized)"):
            # ``np.frompyfunc`` shows its function to the garbage collector alone.
            return [
                value.nin,
                value.nout,
                value.identity,
                *filter(callable, gc.get_referents(value)),
            ]
        try:
            registered = copyreg.dispatch_table.get(kind)
            reduced = registered(value) if registered else value.__reduce_ex__(4)
        except Exception:
            self.opaque.add(kind.__qualname__)
            return [kind]
        if isinstance(reduced, str):
            return [kind, reduced, sys.modules.get(getattr(value, "__module__", None) or "")]
        return [kind, *reduced[:3], *(list(items or ()) for items in reduced[3:5])]


def _numbers(array: Any) -> str:
    array = np.array(array, order="C", copy=None, ndmin=1)
    if array.dtype == np.float64:
        array = (array.view(np.uint64) + (1 << _IGNORED_BITS - 1)) >> _IGNORED_BITS
    return hashlib.sha256(array.tobytes()).hexdigest()[:32]
