"""Packs a function with all that it needs on a machine that shares no files with this one."""

import io
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any

import cloudpickle

from mcq.errors import InputError
from mcq.harness.define import plugin_files
from mcq.harness.define.signatures import Signature
from mcq.harness.execute.isolation import Isolated
from mcq.harness.execute.packing import Name, Packer, align, pickled, reached_names
from mcq.harness.execute.replication import Replicator
from mcq.harness.plan import memory, provenance
from mcq.harness.plan.fingerprints.libraries import library_digest
from mcq.harness.plan.parts import Plan

# The threads of a Dask worker take turns with its one child process.
_turn = threading.Lock()
# In a Dask worker: the child for the latest parcel and the folder of its files, by token.
_unpacked: dict[str, tuple[Isolated, tempfile.TemporaryDirectory[str]]] = {}


@cache
def software() -> dict[str, str]:
    """What must be the same on a worker for its numbers to be ours."""
    found = provenance.versions()
    found.pop("joblib", None)
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {**found, "python": python, "mcq's numerical code": library_digest()}


def pack(function: Callable[[Any], Any], plan: Plan, timeout: float | None) -> bytes:
    """Plain data only, so that any version of mcq can open it and compare versions."""
    files = _declared_files(plan)
    places = {str(plan.data.folder): _mirrored(plan.data.folder)}
    places.update({name: _mirrored(file) for file, names in files.items() for name in names})
    payload, moved = _pickled(function, places)
    unreached = [
        file
        for file, names in files.items()
        if not file.is_relative_to(plan.data.folder) and not names & moved
    ]
    # A plugin that finds a file through __file__ moves with it.
    plugins, fixed = {}, set(unreached)
    names = reached_names(plan)
    for module, source in (_loose_modules(names) | plugin_files.snapshot()).items():
        beside = {file for file in unreached if file.is_relative_to(Path(source.path).parent)}
        plugins[module] = (tuple(source), _mirrored(Path(source.path)) if beside else None)
        fixed -= beside
    if relocated := {str(source[0]): place for source, place in plugins.values() if place}:
        # A failure is traced to its line by the path of the plugin.
        payload, _ = _pickled(function, places | relocated)
    replicates = isinstance(function, Replicator)
    return pickle.dumps(
        {
            "software": software(),
            "timeout": timeout,
            "names": list(map(tuple, names)),
            "need": tuple(plan.largest_sample()),
            "plugins": plugins,
            "files": {_mirrored(file): file.read_bytes() for file in files},
            "fixed": {str(file): _mirrored(file) for file in fixed if replicates},
            "function": payload,
        }
    )


def apply(token: str, parcel: bytes, item: bytes) -> bytes:
    """In a worker: the parcel's function of one item."""
    with _turn:
        if token not in _unpacked:
            _dismiss()
            opened, folder = pickle.loads(parcel), tempfile.TemporaryDirectory(prefix="mcq-")
            setup = partial(_unpack, opened, Path(folder.name))
            _unpacked[token] = Isolated(setup, opened["timeout"]), folder
        return bytes(cloudpickle.dumps(_unpacked[token][0](pickle.loads(item))))


def _dismiss() -> None:
    while _unpacked:
        child, folder = _unpacked.popitem()[1]
        child.close()
        folder.cleanup()


def _unpack(parcel: dict[str, Any], root: Path) -> Callable[[Any], Any]:
    for name, wanted in parcel["software"].items():
        if (found := software().get(name, "none")) != wanted:
            raise InputError(
                f"a worker has {name} {found} and this machine has {wanted}; "
                "install the same versions on both, and restart the workers"
            )
    size, what = parcel["need"]
    memory.require(memory.Need(size, f"on a worker, {what}"))
    _install(parcel, root)
    align([Name(*each) for each in parcel["names"]])
    return _unpickled(parcel["function"], root)


def _install(parcel: dict[str, Any], root: Path) -> None:
    for name, content in parcel["files"].items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    for path, name in parcel["fixed"].items():
        if not Path(path).is_file() or Path(path).read_bytes() != parcel["files"][name]:
            raise InputError(
                f"a worker lacks {path}, or has another version; to have it sent, read it from "
                "data.folder, from beside the plugin, or from a path given as a parameter"
            )
    plugin_files.install(
        {
            module: plugin_files.Source(str(root / moved) if moved else path, *rest)
            for module, ((path, *rest), moved) in parcel["plugins"].items()
        }
    )


def _unpickled(payload: bytes, root: Path) -> Callable[[Any], Any]:
    class Relocating(pickle.Unpickler):
        def persistent_load(self, place: Any) -> Any:
            name, is_text = place
            return root.joinpath(name.decode()).as_posix() if is_text else root / name.decode()

    try:
        return Relocating(io.BytesIO(payload)).load()
    except ImportError as error:
        raise InputError(f"a worker cannot load the definitions: {error}") from error


def _pickled(function: Callable[[Any], Any], places: dict[str, str]) -> tuple[bytes, set[str]]:
    """The function with a placeholder for each path in ``places``, and the paths that it had."""
    moved = set()

    class Relocating(Packer):
        def persistent_id(self, value: Any) -> Any:
            if not isinstance(value, str | PurePath) or str(value) not in places:
                return None
            moved.add(str(value))
            return places[str(value)].encode(), isinstance(value, str)

    return pickled(function, Relocating), moved


def _loose_modules(names: list[Name]) -> dict[str, plugin_files.Source]:
    """The single-file modules that a script has imported, which a worker is unlikely to have."""
    files = {each.module: getattr(sys.modules[each.module], "__file__", None) for each in names}
    return {
        module: plugin_files.Source(file, plugin_files.read_source(Path(file)))
        for module, file in files.items()
        if file and Path(file).name == f"{module}.py" and Path(file).is_file()
    }


def _declared_files(plan: Plan) -> dict[Path, set[str]]:
    """Each file that the DGP declares, with the ways in which the settings spell it."""
    if plan.dgp.files is None:
        return {}
    signature = Signature(plan.dgp.files, f"the files of the DGP {plan.dgp.name!r}", ["data"])
    series = {each.key: each for group in plan.groups for each in group.series}
    files: dict[Path, set[str]] = {}
    for entry in plan.entries:
        call = signature.bind(
            {**plan.experiment.params, **entry.cell, **series[entry.key].settings}
        )
        paths = call({"data": plan.data})
        given = [str(each) for each in call.arguments.values() if isinstance(each, str | PurePath)]
        for path in [paths] if isinstance(paths, str | Path) else paths:
            file = Path(path).absolute()
            names = files.setdefault(file, {str(file)})
            names.update(
                name for name in given if Path(os.path.expanduser(name)).absolute() == file
            )
    return files


def _mirrored(path: Path) -> str:
    """Where a path goes under a worker's temporary folder."""
    return "/".join(Path(os.path.abspath(path)).parts[1:])
