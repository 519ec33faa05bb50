"""Imports plugin files, and the modules beside them, from text that is read once.

The same text is run here and sent to the workers, so an edit during a run cannot mix two versions,
a worker needs no access to the file, and no stale bytecode is used. Each folder becomes a private
package, which lets a file import its ``_private.py`` siblings. ``import helper`` finds a module
beside the plugin, unless a library has that name.
"""

import hashlib
import re
import sys
import tokenize
from collections.abc import Mapping, Sequence
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mcq.harness.define.definitions import Definition, collecting
from mcq.harness.define.global_random import preserved, seed_all
from mcq.harness.define.opened_files import changed_files, is_library_file, watching

_PREFIX = "_mcq_plugins_"
_SIBLING_IMPORT = re.compile(r"^\s*from \.(\w*) import ([\w, ]*)", re.MULTILINE)


class Source(NamedTuple):
    """``path`` is a folder for a package without ``__init__.py``."""

    path: str
    text: str
    built_in: bool = False


_sources: dict[str, Source] = {}
_definitions: dict[str, list[Definition]] = {}
_files_read: dict[str, dict[str, str]] = {}
# The folders of the plugins in use, which ``import helper`` searches.
_folders: list[str] = []


def definitions_in(path: Path, built_in: bool = False) -> list[Definition]:
    """Import a file, afresh if it has changed, and return what it and its helpers define."""
    package = _package_for(path)
    files = [path, *sorted(path.parent.glob("_[!_]*.py"))]
    found: dict[str, Source] = {}
    for file in files:
        if (module := _module_name(package, file)) not in found:
            found[module] = Source(str(file), read_source(file), built_in)
            siblings = (file.with_name(f"{stem}.py") for stem in _imported(found[module].text))
            files.extend(sibling for sibling in siblings if sibling.is_file())
    install(found)
    import_module(_module_name(package, path))
    return [definition for module in found for definition in _definitions.get(module, [])]


def start_afresh(plugins: Sequence[Path]) -> None:
    """Have these plugins run again, and their helpers too if any is out of date or from elsewhere.

    Helpers that are up to date stay, with whatever a script has since set in them.
    """
    _folders[:] = dict.fromkeys(str(file.parent) for file in plugins)
    packages = set(map(_package_for, plugins))
    _forget(packages)
    helpers = [name for name in _sources if not name.startswith(_PREFIX)]
    if plugins and any(map(_is_stale, helpers)):
        gone = {_sources.pop(name).path for name in helpers}
        for name in helpers:
            sys.modules.pop(name, None)
        for made in _definitions.values():
            made[:] = [each for each in made if str(each.source) not in gone]
    if plugins:
        invalidate_caches()


def install(sources: Mapping[str, Source]) -> None:
    """Make these modules importable, forgetting every module of a folder that has changed."""
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    changed = {_package(name) for name, new in sources.items() if _sources.get(name, new) != new}
    _forget(changed)
    _sources.update(sources)


def snapshot() -> dict[str, Source]:
    """Every loaded source, for a worker to ``install``."""
    return dict(_sources)


def text_digests() -> dict[str, str]:
    """Of the user's files in use, by name. They decide nothing, but tell which one was edited."""
    return {
        Path(source.path).name: hashlib.sha256(source.text.encode()).hexdigest()[:8]
        for source in _sources.values()
        if not source.built_in and any(map(Path(source.path).is_relative_to, _folders))
    }


def search_folders() -> list[str]:
    """The list itself, for a worker to fill."""
    return _folders


def is_plugin_module(name: str) -> bool:
    return name in _sources


def _forget(packages: set[str]) -> None:
    for name in [*packages, *(name for name in _sources if _package(name) in packages)]:
        sys.modules.pop(name, None)


def _is_stale(helper: str) -> bool:
    path, text, _ = _sources[helper]
    if not any(map(Path(path).is_relative_to, _folders)) or not Path(path).exists():
        return True
    return read_source(Path(path)) != text or bool(changed_files(_files_read.get(helper, {})))


def read_source(file: Path) -> str:
    if file.is_dir():
        return ""
    with tokenize.open(file) as stream:
        return stream.read()


def _imported(text: str) -> list[str]:
    return [
        stem.strip()
        for module, members in _SIBLING_IMPORT.findall(text)
        for stem in ([module] if module else members.split(","))
    ]


def _package_for(file: Path) -> str:
    return _PREFIX + hashlib.sha256(bytes(file.parent)).hexdigest()[:12]


def _module_name(package: str, file: Path) -> str:
    return f"{package}.{file.stem.replace('.', '-')}"


def _package(module: str) -> str:
    return module.partition(".")[0]


def _helper(name: str, within: Sequence[str] | None) -> Path | None:
    """The file or folder of a module beside a plugin, or inside a package that is."""
    if "." in name and _package(name) not in _sources:
        return None
    stem = name.rpartition(".")[2]
    for folder in map(Path, within or _folders):
        for path in (folder / stem / "__init__.py", folder / f"{stem}.py", folder / stem):
            if path.is_file() if path.suffix == ".py" else path.is_dir() and any(path.glob("*.py")):
                if within:
                    return path
                other = PathFinder.find_spec(name)
                origin = (other.origin if other else None) or ""
                taken = name in sys.stdlib_module_names or name == "mcq" or is_library_file(origin)
                return None if taken or (path.is_dir() and other) else path
    return None


class _Importer(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith(_PREFIX):
            if "." not in name:
                return ModuleSpec(name, self, is_package=True)
        elif (target or name not in _sources) and (file := _helper(name, path)):
            _sources[name] = Source(str(file), read_source(file))
        elif target and name in _sources:  # a reload after its plugin has gone
            _sources[name] = Source(_sources[name].path, read_source(Path(_sources[name].path)))
        if name not in _sources:
            return None
        origin = Path(_sources[name].path)
        spec = ModuleSpec(name, self, origin=str(origin))
        spec.has_location = True
        if not name.startswith(_PREFIX) and (origin.stem == "__init__" or origin.suffix != ".py"):
            spec.submodule_search_locations = [str(origin.parent if origin.suffix else origin)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if (source := _sources.get(name)) is None:
            return
        code = compile(source.text, source.path, "exec", dont_inherit=True)
        if not name.startswith(_PREFIX):
            # What a helper defines goes to the plugin that imports it.
            with watching(_files_read.setdefault(name, {})):
                _files_read[name].clear()
                exec(code, vars(module))
            return
        with collecting() as found:
            if source.built_in:
                exec(code, vars(module))
            else:
                with preserved():
                    seed_all(Path(source.path).name)
                    exec(code, vars(module))
        _definitions[name] = [*_still_defined(name, found), *found]


def _still_defined(plugin: str, again: list[Definition]) -> list[Definition]:
    """What the plugin's imports defined before, since Python does not run them a second time."""
    run_again = {each.path for name, each in _sources.items() if name.startswith(_PREFIX)}
    names = {(type(each), each.name) for each in again}
    return [
        each
        for each in _definitions.get(plugin, [])
        if str(each.source) not in run_again and (type(each), each.name) not in names
    ]


_IMPORTER = _Importer()
