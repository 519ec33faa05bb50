"""Finds definitions by name: the built-in ones, a user's plugins, and a notebook's."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcq.errors import InputError
from mcq.harness import messages
from mcq.harness.definitions import Definition, Dgp, Experiment, Method, interactive
from mcq.harness.sources import definitions_in

_DEFAULT_PAPER = "qcov"


@dataclass
class Registry:
    experiments: dict[str, Experiment] = field(default_factory=dict)
    dgps: dict[str, Dgp] = field(default_factory=dict)
    methods: dict[tuple[str, str | None], Method] = field(default_factory=dict)

    def add(self, definition: Definition, replace: bool = False) -> None:
        table: dict[Any, Any] = self.dgps if isinstance(definition, Dgp) else self.experiments
        key: Any = definition.name
        if isinstance(definition, Method):
            table, key = self.methods, (definition.name, definition.scope)
        if not replace and table.get(key, definition) is not definition:
            raise InputError(
                f"the {type(definition).__name__.lower()} name {definition.name!r} "
                f"is already taken, in {table[key].source}"
            )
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
        """The method of this name whose scope is the narrowest that covers the experiment."""
        visible = {
            each.name: each
            for each in sorted(self.methods.values(), key=lambda each: len(each.scope or ""))
            if not each.scope or f"{experiment}.".startswith(f"{each.scope.rstrip('.')}.")
        }
        if name not in visible:
            raise messages.unknown("method", name, visible)
        return visible[name]


def load_registry(plugins: Iterable[str | Path] = ()) -> Registry:
    """The built-in definitions, then those of ``plugins``, then those made in this session."""
    registry = Registry()
    for folder in _builtin_folders():
        for file in _files_in(folder):
            try:
                _load(file, registry)
            except InputError as error:
                messages.warn(f"skipped {error}")
    for plugin in plugins:
        path = Path(plugin).expanduser().resolve()
        if not path.exists():
            raise InputError(f"no such plugin file or folder: {plugin}")
        files = _files_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(f"the plugin folder {plugin} has no Python files")
        for file in files:
            _load(file, registry)
    for definition in interactive:
        registry.add(definition, replace=True)
    return registry


def _load(file: Path, registry: Registry) -> None:
    try:
        for definition in definitions_in(file):
            registry.add(definition)
    except (Exception, SystemExit) as error:
        raise InputError(messages.located(error, file)) from error


def _builtin_folders() -> list[Path]:
    package = Path(__file__).resolve().parents[1]
    root = package / "_builtin" if (package / "_builtin").is_dir() else package.parent
    return [root / "dgps", root / "experiments"]


def _files_in(folder: Path) -> list[Path]:
    return [
        file
        for file in sorted(folder.rglob("*.py"))
        if not any(part.startswith(("_", ".")) for part in file.relative_to(folder).parts)
    ]
