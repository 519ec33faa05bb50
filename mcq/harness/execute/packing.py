"""Sends a function to another process, with the user's modules in the state that they have here.

A worker imports those modules for itself, and may find other code or values: the file was edited
after it was imported, or a script set ``config.K``. So every name that the run reaches travels
with its digest and its value, and the worker takes ours wherever its own differs.
"""

import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple

import cloudpickle

from mcq.errors import InputError
from mcq.harness.define import plugin_files
from mcq.harness.plan.fingerprints.libraries import is_library
from mcq.harness.plan.fingerprints.reach import Binding, binding_digest
from mcq.harness.plan.fingerprints.values import NUMPY_GLOBAL, PYTHON_GLOBAL
from mcq.harness.plan.parts import Plan
from mcq.messages import cause

_FUNCTION_STATE = ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__", "__module__")
_ROUNDS = 10


class Name(NamedTuple):
    """``value`` is None where it cannot be pickled. ``digests`` are those that will do."""

    module: str
    name: str
    digests: tuple[str, ...]
    value: bytes | None


class Parcel(NamedTuple):
    sources: dict[str, plugin_files.Source]
    folders: list[str]
    names: list[Name]
    function: bytes

    def unpack(self) -> Callable[[Any], Any]:
        """In a worker: the function."""
        plugin_files.search_folders()[:] = self.folders
        plugin_files.install(self.sources)
        try:
            align(self.names)
            return pickle.loads(self.function)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"a worker cannot load the definitions: {cause(error)}") from error


def pack(function: Callable[[Any], Any], plan: Plan) -> Parcel:
    folders = list(plugin_files.search_folders())
    return Parcel(plugin_files.snapshot(), folders, reached_names(plan), pickled(function))


def pickled(value: object, pickler: type["Packer"] | None = None) -> bytes:
    stream = io.BytesIO()
    try:
        (pickler or Packer)(stream).dump(value)
    except Exception as error:
        raise InputError(
            f"the definitions cannot be sent to workers ({cause(error)}); try --jobs 1"
        ) from error
    return stream.getvalue()


def reached_names(plan: Plan) -> list[Name]:
    if plan.built_in:
        return []
    names = []
    bindings = {k: v for reach in plan.reaches.values() for k, v in reach.bindings.items()}
    for binding, digest in bindings.values():
        if (module := _importable(binding.namespace)) and binding.name in binding.namespace:
            digests = digest, binding_digest(binding)
            names.append(Name(module, binding.name, digests, _by_value(binding)))
    return names


class Packer(cloudpickle.Pickler):
    """``subject`` is a module's own function or class that must not go by reference."""

    subject: object = None

    def reducer_override(self, value: Any) -> Any:
        if value is NUMPY_GLOBAL or value is PYTHON_GLOBAL:
            # A copy would escape the seeding of each replication.
            return _global_generator, (value is NUMPY_GLOBAL,)
        if type(value).__name__ == "_lru_cache_wrapper" and not is_library(value.__module__):
            if value is self.subject or not _importable_by_name(value):
                return _cached, (value.__wrapped__, value.cache_parameters())
        elif isinstance(value, FunctionType) and (module := _importable(value.__globals__)):
            attached = self.subject is not None or plugin_files.is_plugin_module(module)
            if attached and not is_library(module) and not _importable_by_name(value):
                return _taken_apart(value, module)
        return super().reducer_override(value)


def _importable(namespace: dict[str, Any]) -> str | None:
    name = namespace.get("__name__", "")
    loaded = name != "__main__" and getattr(sys.modules.get(name), "__dict__", None) is namespace
    return name if loaded else None


def _importable_by_name(value: Any) -> bool:
    module = sys.modules.get(value.__module__)
    return value.__module__ != "__main__" and getattr(module, value.__qualname__, None) is value


def _by_value(binding: Binding) -> bytes | None:
    value, namespace, stream = binding.value, binding.namespace, io.BytesIO()
    packer = Packer(stream)
    packer.subject = value
    # Pickle sends a function or a class by value only if it cannot find it by name.
    namespace[binding.name] = None
    try:
        packer.dump(value)
    except Exception:
        return None
    finally:
        namespace[binding.name] = value
    return stream.getvalue()


def _taken_apart(function: FunctionType, module: str) -> tuple[object, ...]:
    """Rebuilt on its module's own names, where cloudpickle would give it copies."""
    cells = {}
    for position, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):
            cells[position] = cell.cell_contents
    state = {name: getattr(function, name) for name in _FUNCTION_STATE}
    return (
        _function,
        (function.__code__, module, function.__name__),
        (state, cells),
        None,
        None,
        _fill,
    )


def _function(code: CodeType, module: str, name: str) -> FunctionType:
    closure = tuple(CellType() for _ in code.co_freevars)
    return FunctionType(code, vars(import_module(module)), name, None, closure)


def _fill(function: Any, parts: tuple[dict[str, object], dict[int, object]]) -> None:
    for name, value in parts[0].items():
        setattr(function, name, value)
    for position, value in parts[1].items():
        function.__closure__[position].cell_contents = value


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


def _global_generator(of_numpy: bool) -> object:
    return NUMPY_GLOBAL if of_numpy else PYTHON_GLOBAL


def align(names: list[Name]) -> None:
    """Replacing a function leaves its old self under other names, so this takes a few rounds."""
    modules = {}
    for module in dict.fromkeys(each.module for each in names):
        # What travels by value needs no module, and the rest reports its absence as it loads.
        with suppress(Exception, SystemExit):
            modules[module] = import_module(module)
    bound = [
        (each, Binding(modules[each.module], each.name)) for each in names if each.module in modules
    ]
    for _ in range(_ROUNDS):
        differing = [
            (each, binding)
            for each, binding in bound
            if each.name not in binding.namespace or binding_digest(binding) not in each.digests
        ]
        if not differing:
            return
        for each, binding in differing:
            with suppress(Exception):
                binding.namespace[each.name] = pickle.loads(each.value or b"")
    each, binding = differing[0]
    raise InputError(
        f"a worker's {each.name} in {binding.namespace.get('__file__', each.module)} differs from "
        "the one loaded here, which cannot be sent to it; restart Python, or use --jobs 1"
    )
