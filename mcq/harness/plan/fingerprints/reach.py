"""Follows a definition through the user's modules, to every name and library that it can use.

It reads objects as they are loaded, never files. Each module-level name gets a digest of its own,
so that a run can say which one changed.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from importlib.util import resolve_name
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from mcq.harness.plan.fingerprints.bytecode import Import, Reading, read_code
from mcq.harness.plan.fingerprints.libraries import is_library, version_of
from mcq.harness.plan.fingerprints.values import GENERATORS, Digester, hashed

Holder: TypeAlias = ModuleType | FunctionType

# With these, code can read any name of its module.
_LOOKUPS = {"globals", "eval", "exec", "__subclasses__"}
_IMPORTERS = {"import_module", "__import__", "modules"}
_NOT_NUMERICAL = {"Sample", "shared", "InputError", "dgp", "method", "experiment"}
_NEVER_DRAW = {"builtins", "math", "functools", "itertools", "operator", "time", "warnings"}
_NUMPY_DRAWS = {"random", "matlib"}
_CLASS_BOOKKEEPING = {
    *("__doc__", "__module__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__"),
    *("__dataclass_fields__", "_abc_impl"),
}
_DESCRIPTORS = ("member_descriptor", "getset_descriptor")


class Binding(NamedTuple):
    """A module-level name. A function can hold it too, as a notebook's do in a worker."""

    holder: Holder
    name: str

    @property
    def namespace(self) -> dict[str, Any]:
        holder = self.holder
        return holder.__globals__ if isinstance(holder, FunctionType) else vars(holder)

    @property
    def value(self) -> Any:
        return self.namespace[self.name]


@dataclass
class Reach:
    """``parts`` has a digest for each ``"file: name"`` and a version for each library.

    ``variables`` may name environment variables, ``opaque`` has the types that could not be
    read. ``draws`` and ``seeds`` tell whether the code seems to use a global random state, and to
    set a seed.
    """

    parts: dict[str, str] = field(default_factory=dict)
    bindings: dict[tuple[int, str], tuple[Binding, str]] = field(default_factory=dict)
    variables: set[str] = field(default_factory=set)
    opaque: set[str] = field(default_factory=set)
    caches: list[Callable[[], None]] = field(default_factory=list)
    draws: bool = False
    seeds: bool = False
    calls_out: bool = False

    @property
    def may_draw(self) -> bool:
        """False only where no global random state is within reach, which saves seeding them."""
        return self.calls_out or bool(self.opaque or self.generators())

    def generators(self) -> list[Binding]:
        found = (each for each, _ in self.bindings.values() if isinstance(each.value, GENERATORS))
        return sorted(found, key=lambda each: each.name)

    def add(self, other: "Reach") -> None:
        for label, digest in other.parts.items():
            known = self.parts.get(label, digest).split("|")
            self.parts[label] = "|".join(sorted({*known, *digest.split("|")}))
        self.bindings.update(other.bindings)
        self.variables |= other.variables
        self.opaque |= other.opaque
        self.caches += other.caches
        self.draws |= other.draws
        self.seeds |= other.seeds
        self.calls_out |= other.calls_out


class Surveyor:
    """Finds the reach of several definitions, reading each name once."""

    def __init__(self) -> None:
        self._read: dict[tuple[int, str], _Reader] = {}

    def reach(self, label: str, value: object, home: str = "") -> Reach:
        total, readers, seen = Reach(), [_Reader(home).read(label, value)], set()
        for reader in readers:
            total.add(reader.found)
            for binding in reader.needs:
                if (place := (id(binding.namespace), binding.name)) not in seen:
                    seen.add(place)
                    if place not in self._read:
                        self._read[place] = _read_binding(binding)
                    readers.append(self._read[place])
        return total


def named(bindings: Iterable[Binding]) -> list[tuple[str, Any]]:
    return [(each.name, each.value) for each in bindings]


def binding_digest(binding: Binding) -> str:
    """The digest of one name, in which the other names that it uses stand for themselves."""
    return _read_binding(binding).digest


def _read_binding(binding: Binding) -> "_Reader":
    namespace, value = binding.namespace, binding.value
    reader = _Reader(os.path.dirname(namespace.get("__file__") or ""), value)
    label = f"{_file_label(namespace)}: {binding.name}"
    # The harness seeds a module's generator for each replication, so its state does not count.
    reader.read(label, type(value) if isinstance(value, GENERATORS) else value)
    reader.found.draws |= isinstance(value, GENERATORS)
    reader.found.bindings[id(namespace), binding.name] = binding, reader.digest
    if namespace.get("__spec__"):
        reader.found.parts.update(version_of(namespace["__name__"]))
    return reader


def _file_label(namespace: Mapping[str, Any]) -> str:
    file, module = namespace.get("__file__"), str(namespace.get("__name__"))
    if not file:
        return "the notebook" if module == "__main__" else module
    depth = 0 if module.startswith("_mcq_") else module.count(".") + file.endswith("__init__.py")
    return "/".join(file.replace(os.sep, "/").split("/")[-1 - depth :])


class _Reader(Digester):
    """Digests one value, and notes the module-level names that it ``needs`` in turn."""

    def __init__(self, home: str, subject: object = None) -> None:
        super().__init__(home)
        self.subject, self.digest = subject, ""
        self.found = Reach(opaque=self.opaque)
        self.needs: list[Binding] = []

    def read(self, label: str, value: object) -> "_Reader":
        try:
            self.digest = hashed(self(value))
        except Exception:  # such as nesting too deep to follow
            self.opaque.add(type(value).__qualname__)
        self.found.parts[label] = self.digest
        return self

    def code(self, value: ModuleType | FunctionType | type) -> Iterable[str]:
        if isinstance(value, ModuleType):
            self._follow(value, ())
            return [value.__name__ if is_library(value.__name__) else _file_label(vars(value))]
        namespace = value.__globals__ if isinstance(value, FunctionType) else {}
        module = str(namespace.get("__name__", value.__module__))
        if is_library(module):
            self._note_library(module, value.__name__)
            # A library's decorator or factory may have closed over the user's code and values.
            if isinstance(value, FunctionType) and "<locals>" in value.__code__.co_qualname:
                return [module, value.__code__.co_qualname, *self._captured(value)]
            return [module, value.__qualname__]
        home, name = sys.modules.get(value.__module__), value.__qualname__.partition(".")[0]
        if home and value is not self.subject and name in vars(home):
            if vars(home)[name] is value:
                self.needs.append(Binding(home, name))
                return [_file_label(vars(home)), name]
            if getattr(vars(home)[name], value.__name__, None) is value:
                self.needs.append(Binding(home, name))
        return list(self._class(value) if isinstance(value, type) else self._function(value))

    def _parts(self, value: Any) -> Iterable[str]:
        self.found.calls_out |= isinstance(value, GENERATORS) or hasattr(type(value), "iloc")
        return super()._parts(value)

    def _contents(self, value: Any) -> list[object]:
        if type(value).__name__ == "_lru_cache_wrapper":
            if is_library(value.__module__):
                return [value.__wrapped__]
            self.found.caches.append(value.cache_clear)
        owner = getattr(value, "__self__", None) if callable(value) else None
        self.found.draws |= isinstance(owner, GENERATORS)
        self.found.calls_out |= type(value) is not partial
        return super()._contents(value)

    def _class(self, value: Any) -> Iterator[str]:
        yield self([value.__name__, value.__bases__, type(value)])
        for name, member in sorted(vars(value).items()):
            if name not in _CLASS_BOOKKEEPING and type(member).__name__ not in _DESCRIPTORS:
                yield from (name, self(member))
        for name, each in vars(value).get("__dataclass_fields__", {}).items():
            if each.metadata:
                yield from (name, self(each.metadata))

    def _function(self, function: Any) -> Iterator[str]:
        reading, namespace = read_code(function.__code__), function.__globals__
        for name, *attributes in sorted(reading.chains):
            if name in namespace and not _is_dunder(name):
                self._use(Binding(function, name), attributes)
        for statement in sorted(reading.imports):
            self._import(statement, namespace)
        self._look_further(reading, function)
        yield reading.digest
        yield from self._captured(function)

    def _captured(self, function: FunctionType) -> Iterator[str]:
        yield self([function.__defaults__, function.__kwdefaults__, vars(function)])
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that has not been assigned yet
                yield self(cell.cell_contents)

    def _look_further(self, reading: Reading, function: FunctionType) -> None:
        """Where a name is worked out as the code runs, everything that it could be counts."""
        if reading.names & (_LOOKUPS | _IMPORTERS):
            self._use_all(function)
            self.found.calls_out = True
        if reading.names & _IMPORTERS:
            for text in sorted(reading.texts):
                if all(map(str.isidentifier, text.split("."))) and text not in ("this", "__main__"):
                    self._import(Import(text, 0, ()), function.__globals__)
        if reading.names & {"environ", "getenv"}:
            self.found.variables.update(filter(str.isidentifier, reading.texts))
        if reading.names & {"default_rng", "RandomState", "seed"}:
            self.found.seeds = True
        elif reading.names & {"random", "rvs"}:
            self.found.draws = True

    def _use(self, binding: Binding, attributes: Iterable[str]) -> None:
        if isinstance(module := binding.value, ModuleType):
            # Which module the name stands for counts, but of a module only what is read.
            alias = f"{_file_label(binding.namespace)}: {binding.name}"
            library = is_library(module.__name__)
            self.found.parts[alias] = module.__name__ if library else _file_label(vars(module))
            self._follow(module, tuple(attributes))
        else:
            self.needs.append(binding)

    def _follow(self, module: ModuleType, attributes: tuple[str, ...]) -> None:
        if is_library(module.__name__):
            self._note_library(module.__name__, attributes[0] if attributes else None)
        elif attributes and attributes[0] in vars(module) and not _is_dunder(attributes[0]):
            self._use(Binding(module, attributes[0]), attributes[1:])
        elif id(module) not in self._seen or self._seen[id(module)][1] == "cycle":
            self._seen[id(module)] = module, _file_label(vars(module))
            self._use_all(module)

    def _note_library(self, module: str, name: str | None) -> None:
        """``name`` is None where the code could use anything in the module."""
        top, *inner = module.split(".")
        if top == "mcq" and name in _NOT_NUMERICAL:
            return
        self.found.parts.update(version_of(module))
        arithmetic = top == "numpy" and name and _NUMPY_DRAWS.isdisjoint([*inner, name])
        self.found.calls_out |= not (arithmetic or top in _NEVER_DRAW)

    def _use_all(self, holder: Holder) -> None:
        for name in list(Binding(holder, "").namespace):
            if not _is_dunder(name) or name == "__getattr__":
                self._use(Binding(holder, name), ())

    def _import(self, statement: Import, namespace: Mapping[str, Any]) -> None:
        """An import that fails here fails in the run too, which reports it."""
        self.found.calls_out = True
        with suppress(Exception, SystemExit):
            name = "." * statement.level + statement.module
            name = resolve_name(name, namespace.get("__package__"))
            module = import_module(name)
            if not is_library(name):
                __import__(name, fromlist=statement.names)
            for each in statement.names:
                self._follow(module, (each,))
            if not statement.names:
                self._follow(module, ())
                self._follow(sys.modules[name.partition(".")[0]], ())


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
