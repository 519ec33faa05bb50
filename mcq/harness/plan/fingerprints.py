"""Digests of code, parameters and data, which decide whether a stored value can be reused."""

import hashlib
import json
import sys
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.define.plugin_files import text_behind

_NUMERICAL_LAYERS = ("kernels", "models", "inference", "evaluation", "forecasting", "data")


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


@cache
def library_digest() -> str:
    """One digest of all the parts of mcq that compute numbers."""
    package = Path(__file__).parents[2]
    files = [
        file for layer in _NUMERICAL_LAYERS for file in sorted((package / layer).rglob("*.py"))
    ]
    files.extend(package.glob("harness/define/metrics.py"))
    return digest([file.read_text(encoding="utf-8") for file in files])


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
    """What determines the behaviour of an object that is not plain data."""
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.shape, content]
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, ModuleType):
        return _module_text(value.__name__)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        if (text := _module_text(value.__module__)) is not None:
            return [value.__qualname__, text]
        members = {
            name: member
            for name, member in vars(value).items()
            if callable(member) or not name.startswith("_")
        }
        return [value.__qualname__, value.__bases__, members]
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


def _function_parts(function: FunctionType) -> list[Any]:
    captured = []
    for cell in function.__closure__ or ():
        try:
            captured.append(cell.cell_contents)
        except ValueError:
            captured.append(None)
    code = function.__code__
    parts = [code.co_qualname, function.__defaults__, function.__kwdefaults__, captured]
    if (text := _module_text(function.__globals__.get("__name__", ""))) is not None:
        # The line and the names used tell apart the lambdas of one file.
        return [*parts, text, code.co_firstlineno, code.co_names]
    # A notebook has no file to stand for its code, so follow the globals that the code uses.
    used = _names_in(code) & function.__globals__.keys()
    return [*parts, code, {name: function.__globals__[name] for name in used}]


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)


def _module_text(name: str) -> Any:
    if (texts := text_behind(name)) is not None:
        return [text.encode() for text in texts]
    if name == "__main__" or name not in sys.modules:
        return None
    return _imported_text(name)


@cache
def _imported_text(name: str) -> bytes | str:
    """An ordinary module's text. Python keeps running what it imported, so it is read once."""
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    library_internal = name.partition(".")[0] in {"mcq", *sys.stdlib_module_names}
    if library_internal or file.suffix != ".py" or not file.is_file():
        return name
    return file.read_bytes().replace(b"\r\n", b"\n")
