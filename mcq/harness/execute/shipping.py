"""Packs a function with all that it needs on a machine that shares no files with this one."""

import io
import os
import pickle
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from mcq.errors import InputError
from mcq.harness.define import plugin_files
from mcq.harness.define.signatures import Signature
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.replication import Replicator
from mcq.harness.execute.workers import unsendable
from mcq.harness.plan import memory, provenance
from mcq.harness.plan.fingerprints import library_digest
from mcq.harness.plan.planner import Plan

_THIS_PROCESS = uuid.uuid4().hex
# Recording warnings is process-wide, so the threads of a worker take turns.
_turn = threading.Lock()
# In a worker: the function of the latest parcel and the folder of its files, by token.
_unpacked: dict[str, tuple[Callable[[Any], Any], Any]] = {}


@cache
def software() -> dict[str, str]:
    """What must be the same on a worker for its numbers to be ours."""
    found = provenance.versions()
    found.pop("joblib", None)
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {**found, "python": python, "mcq's numerical code": library_digest()[:8]}


def pack(function: Callable[[Any], Any], plan: Plan) -> bytes:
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
    for module, source in plugin_files.snapshot().items():
        beside = {file for file in unreached if file.is_relative_to(Path(source.path).parent)}
        plugins[module] = (*source, _mirrored(Path(source.path)) if beside else None)
        fixed -= beside
    if relocated := {path: place for path, _, place in plugins.values() if place}:
        # A failure is traced to its line by the path of the plugin.
        payload, _ = _pickled(function, places | relocated)
    replicates = isinstance(function, Replicator)
    return pickle.dumps(
        {
            "software": software(),
            "sender": _THIS_PROCESS,
            "need": tuple(plan.largest_sample()),
            "plugins": plugins,
            "files": {_mirrored(file): file.read_bytes() for file in files},
            "fixed": {str(file): _mirrored(file) for file in fixed if replicates},
            "function": payload,
        }
    )


def apply(token: str, parcel: bytes, item: bytes) -> bytes:
    """In a worker: the parcel's function of one item."""
    import cloudpickle

    with _turn, one_thread():
        if token not in _unpacked:
            while _unpacked:
                _unpacked.popitem()[1][1].cleanup()
            folder = tempfile.TemporaryDirectory(prefix="mcq-")
            try:
                _unpacked[token] = _unpack(pickle.loads(parcel), Path(folder.name)), folder
            except BaseException:
                folder.cleanup()
                raise
        return cloudpickle.dumps(_unpacked[token][0](pickle.loads(item)))


def _unpack(parcel: dict[str, Any], root: Path) -> Callable[[Any], Any]:
    for name, wanted in parcel["software"].items():
        if (found := software().get(name, "none")) != wanted:
            raise InputError(
                f"a worker has {name} {found} and this machine has {wanted}; "
                "install the same versions on both, and restart the workers"
            )
    size, what = parcel["need"]
    memory.require(memory.Need(size, f"on a worker, {what}"))
    if parcel["sender"] == _THIS_PROCESS:
        # A worker that is a thread of the sender has everything, and must not move its plugins.
        root = Path(Path.cwd().anchor)
    else:
        _install(parcel, root)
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
            module: plugin_files.Source(str(root / moved) if moved else path, text)
            for module, (path, text, moved) in parcel["plugins"].items()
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
    import cloudpickle

    stream, moved = io.BytesIO(), set()

    class Relocating(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            if not isinstance(value, str | PurePath) or str(value) not in places:
                return None
            moved.add(str(value))
            return places[str(value)].encode(), isinstance(value, str)

    try:
        Relocating(stream).dump(function)
    except Exception as error:
        raise unsendable(error) from error
    return stream.getvalue(), moved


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
