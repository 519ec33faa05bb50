"""Digests of settings and data files, which name cells, streams and stored series."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.plan.fingerprints.bytecode import read_code
from mcq.harness.plan.fingerprints.libraries import is_library
from mcq.harness.plan.fingerprints.values import NUMPY_GLOBAL, PYTHON_GLOBAL


def digest(*parts: Any) -> str:
    """A digest that is the same on any machine for the same values and the same code."""
    text = json.dumps(describe(parts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"cannot read the data file {path}: {error.strerror}; "
            "--data or $MCQ_DATA says where the data files are"
        ) from None


def describe(value: Any, parents: tuple[int, ...] = ()) -> Any:
    """A value as plain JSON data, in which 1 and 1.0 are the same."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, int | str):
        return value
    if id(value) in parents:
        return "cycle"
    inner = partial(describe, parents=(*parents, id(value)))
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, Mapping):
        return {str(inner(key)): inner(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted((inner(item) for item in value), key=json.dumps)
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    return inner(_parts(value))


def _parts(value: Any) -> Any:
    """What tells a setting that is not plain data from others. Fingerprints look deeper."""
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.shape, content]
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType) and is_library(value.__module__ or "__main__"):
        return [value.__qualname__, _captured(value)]
    if isinstance(value, FunctionType):
        code = read_code(value.__code__).digest
        return [value.__name__, code, value.__defaults__, value.__kwdefaults__, _captured(value)]
    if isinstance(value, type | ModuleType):
        return value.__name__
    if value is NUMPY_GLOBAL or value is PYTHON_GLOBAL:
        return None
    if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "fget", None):
        return wrapped
    if hasattr(value, "to_csv"):
        return value.to_csv().encode()
    try:
        reduced = value.__reduce_ex__(4)
    except TypeError:
        return type(value)
    if isinstance(reduced, str):
        return reduced
    return [type(value), reduced[1:3], [list(items or ()) for items in reduced[3:5]]]


def _captured(function: FunctionType) -> list[Any]:
    captured = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            captured.append(cell.cell_contents)
    return captured
