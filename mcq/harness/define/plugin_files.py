"""Imports plugin files from text that is read once.

The same text is run, fingerprinted and sent to the workers, so an edit during a run cannot mix
two versions, and a worker needs no access to the file. Each folder becomes a private package,
which lets a file import its ``_private.py`` siblings.
"""

import hashlib
import re
import sys
import tokenize
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mcq.harness.define.definitions import Definition, collecting

_PREFIX = "_mcq_plugins_"
_SIBLING_IMPORT = re.compile(r"^\s*from \.(\w*) import ([\w, ]*)", re.MULTILINE)


class Source(NamedTuple):
    path: str
    text: str


_sources: dict[str, Source] = {}
_definitions: dict[str, list[Definition]] = {}


def definitions_in(path: Path) -> list[Definition]:
    """Import a file, afresh if it has changed, and return what it and its helpers define."""
    package = _PREFIX + hashlib.sha256(bytes(path.parent)).hexdigest()[:12]
    name = _module_name(package, path)
    files = [path, *sorted(path.parent.glob("_[!_]*.py"))]
    found: dict[str, Source] = {}
    for file in files:
        if (module := _module_name(package, file)) not in found:
            with tokenize.open(file) as stream:
                found[module] = Source(str(file), stream.read())
            siblings = (file.with_name(f"{stem}.py") for stem in _imported(found[module].text))
            files.extend(sibling for sibling in siblings if sibling.is_file())
    install(found)
    import_module(name)
    return [definition for module in found for definition in _definitions.get(module, [])]


def install(sources: Mapping[str, Source]) -> None:
    """Make these modules importable, forgetting every module of a folder that has changed."""
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    changed = {_package(name) for name, new in sources.items() if _sources.get(name, new) != new}
    for name in [*changed, *(name for name in _sources if _package(name) in changed)]:
        sys.modules.pop(name, None)
        _definitions.pop(name, None)
    _sources.update(sources)


def snapshot() -> dict[str, Source]:
    """Every loaded source, for a worker to ``install``."""
    return dict(_sources)


def text_behind(module: str) -> list[str] | None:
    """The text of a plugin module and of the siblings it can depend on; None for other modules."""
    if module not in _sources:
        return None
    package = _package(module)
    names = [module, *sorted(name for name in _sources if name.startswith(f"{package}._"))]
    for name in names:
        siblings = (f"{package}.{stem}" for stem in _imported(_sources[name].text))
        names.extend(each for each in siblings if each in _sources and each not in names)
    return [_sources[name].text for name in names]


def _imported(text: str) -> list[str]:
    return [
        stem.strip()
        for module, members in _SIBLING_IMPORT.findall(text)
        for stem in ([module] if module else members.split(","))
    ]


def _module_name(package: str, file: Path) -> str:
    return f"{package}.{file.stem.replace('.', '-')}"


def _package(module: str) -> str:
    return module.partition(".")[0]


class _Importer(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in _sources:
            spec = ModuleSpec(name, self, origin=_sources[name].path)
            spec.has_location = True
            return spec
        if name.startswith(_PREFIX) and "." not in name:
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if source := _sources.get(module.__name__):
            with collecting() as found:
                exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
            _definitions[module.__name__] = found


_IMPORTER = _Importer()
