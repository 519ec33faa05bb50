"""Finds definitions by name: the built-in ones, a user's plugins, and a notebook's."""

import dataclasses
import os
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.adapters import adapted
from mcq.harness.define.definitions import (
    Definition,
    Dgp,
    Experiment,
    Method,
    collecting,
    interactive,
)
from mcq.harness.define.plugin_files import definitions_in, start_afresh

_DEFAULT_PAPER = "qcov"
_ENTRY_POINTS = "mcq.plugins"
# Plugins that are older than these built-in methods may have taken their names.
_YIELDING = {"Combined", "3PRFIC-global"} | {
    f"{method}-LASSO-{rule}" for method in ("QR", "PCQR") for rule in ("bic", "cv", "refit")
}

# What each entry point defined, since Python runs a module only when it is first imported.
_installed: dict[str, list[Definition]] = {}


@dataclass
class Registry:
    experiments: dict[str, Experiment] = field(default_factory=dict)
    dgps: dict[str, Dgp] = field(default_factory=dict)
    methods: dict[tuple[str, str | None], Method] = field(default_factory=dict)
    # By id, since a file that is reached twice hands over the same objects twice.
    _added: dict[int, Definition] = field(default_factory=dict, repr=False)

    def add(self, definition: Definition, replace: bool = False) -> None:
        if id(definition) in self._added:
            return
        self._added[id(definition)] = definition
        table: dict[Any, Any] = self.dgps if isinstance(definition, Dgp) else self.experiments
        key: Any = definition.name
        if isinstance(definition, Method):
            table, key = self.methods, (definition.name, definition.scope)
            definition = dataclasses.replace(definition, function=adapted(definition.function))
        if not replace and key in table:
            taken = f"the {type(definition).__name__.lower()} name {definition.name!r}"
            if definition.name not in _YIELDING or not is_built_in(table[key].source):
                raise InputError(f"{taken} is already taken, in {table[key].source}")
            messages.warn(f"{taken} is also built in; the one in {definition.source} is used")
        table[key] = definition

    def experiment(self, name: str) -> Experiment:
        for candidate in (name, f"{_DEFAULT_PAPER}.{name}"):
            if candidate in self.experiments:
                return self.experiments[candidate]
        bare = [each.removeprefix(f"{_DEFAULT_PAPER}.") for each in self.experiments]
        raise messages.unknown("experiment", name, [*self.experiments, *bare])

    def dgp(self, name: str) -> Dgp:
        if name not in self.dgps:
            raise messages.unknown("DGP", name, self.dgps)
        return self.dgps[name]

    def method(self, name: str, experiment: str) -> Method:
        visible = self.visible(experiment)
        if name in visible:
            return visible[name]
        if scopes := [scope for each, scope in self.methods if each == name]:
            raise InputError(
                f"the method {name!r} is only for {messages.listing(scopes)}, not {experiment}"
            )
        raise messages.unknown("method", name, visible)

    def visible(self, experiment: str) -> dict[str, Method]:
        """By name, the method whose scope is the narrowest that covers the experiment."""
        return {
            each.name: each
            for each in sorted(self.methods.values(), key=lambda each: len(each.scope or ""))
            if not each.scope or f"{experiment}.".startswith(f"{each.scope.rstrip('.')}.")
        }

    def named(self, name: str) -> list[Definition]:
        """Every definition, of any kind and scope, that answers to this name."""
        experiment = self.experiments.get(name) or self.experiments.get(f"{_DEFAULT_PAPER}.{name}")
        methods = (each for each in self.methods.values() if each.name == name)
        return [each for each in (experiment, self.dgps.get(name), *methods) if each]

    def names(self) -> list[str]:
        bare = (each.removeprefix(f"{_DEFAULT_PAPER}.") for each in self.experiments)
        return [*self.experiments, *bare, *self.dgps, *(name for name, _ in self.methods)]


def load_registry(plugins: Iterable[str | Path] = ()) -> Registry:
    """The built-ins, then entry points, ``$MCQ_PLUGINS``, ``plugins``, and a notebook's own."""
    registry = Registry()
    for folder in _builtin_folders():
        for file in _files_in(folder):
            try:
                with _blaming(file):
                    for definition in definitions_in(file, built_in=True):
                        registry.add(definition)
            except InputError as error:
                messages.warn(f"skipped {error}")
    _load_installed(registry)
    standing = [each for each in os.environ.get("MCQ_PLUGINS", "").split(os.pathsep) if each]
    wanted: dict[Path, None] = {}
    for plugin in (*standing, *plugins):
        path = Path(plugin).expanduser().resolve()
        if not path.exists():
            named_by = " (from $MCQ_PLUGINS)" if plugin in standing else ""
            raise InputError(f"no such plugin file or folder: {plugin}{named_by}")
        files = _files_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(f"the plugin folder {plugin} has no Python files")
        wanted.update(dict.fromkeys(files))
    _load_plugins(list(wanted), registry)
    for definition in interactive:
        registry.add(definition, replace=True)
    return registry


def is_built_in(source: Path | None) -> bool:
    return source is not None and any(map(source.is_relative_to, _builtin_folders()))


def _load_plugins(files: list[Path], registry: Registry) -> None:
    """They run afresh each time, since what they read as they load may have changed."""
    start_afresh([file for file in files if not is_built_in(file)])
    for file in files:
        with _blaming(file):
            for definition in definitions_in(file, is_built_in(file)):
                # A plugin that another one imports speaks for itself.
                if definition.source == file or definition.source not in files:
                    registry.add(definition)


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(messages.located(error, file)) from error


def _load_installed(registry: Registry) -> None:
    """A faulty package is skipped with a warning, since this command did not ask for it."""
    for point in sorted(entry_points(group=_ENTRY_POINTS), key=lambda point: point.name):
        try:
            if point.value not in _installed:
                with collecting() as found:
                    point.load()
                _installed[point.value] = found
            for definition in _installed[point.value]:
                registry.add(definition)
        except (Exception, SystemExit) as error:
            frames = traceback.walk_tb(error.__traceback__)
            files = [f.f_code.co_filename for f, _ in frames if f.f_code.co_name == "<module>"]
            reason = messages.located(error, Path(files[0] if files else point.module))
            messages.warn(f"skipped the entry point {point.name!r}: {reason}")


def _builtin_folders() -> list[Path]:
    package = Path(__file__).resolve().parents[2]
    root = package / "_builtin" if (package / "_builtin").is_dir() else package.parent
    return [root / "dgps", root / "experiments"]


def _files_in(folder: Path) -> list[Path]:
    return [
        file
        for file in sorted(folder.rglob("*.py"))
        if not any(part.startswith(("_", ".")) for part in file.relative_to(folder).parts)
    ]
