"""Notes the files that a user's code reads, or hands to another program, without being told."""

import hashlib
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from mcq.paths import cache_folder

_LAUNCHES = {"subprocess.Popen": 1, "os.system": 0, "sqlite3.connect": 0}
_READS_SOURCE = ("importlib", "_frozen_importlib", "tokenize", "linecache", "zipimport", "numba")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
_MOST_FILES = 1000
_WRITES = os.O_WRONLY | os.O_RDWR

# The innermost watch, and the digests taken so far by path, time and size.
_watches: list[dict[str, str]] = []
_digests: dict[tuple[str, int, int, int], str] = {}
_written: set[str] = set()


class watching:
    """Adds to ``found`` each file read inside the block, with the digest that it first had.

    A class, since it is entered for every call and a generator costs several times as much.
    """

    def __init__(self, found: dict[str, str]) -> None:
        self._found = found

    def __enter__(self) -> None:
        _listen()
        _watches.append(self._found)

    def __exit__(self, *_: object) -> None:
        _watches.pop()
        if _written:
            for path in _written.intersection(self._found):  # the code's own scratch files
                del self._found[path]
            if not _watches:
                _written.clear()


def content_digest(path: str) -> str | None:
    """None for anything but a readable file."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()[:32]
    return None


def changed_files(found: dict[str, str]) -> list[str]:
    return [path for path, digest in found.items() if content_digest(path) not in (digest, None)]


def is_library_file(path: str) -> bool:
    return path.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [each for each in sys.path if each.endswith(("site-packages", "dist-packages"))]
    folders.append(os.path.join(sys.base_prefix, "DLLs"))
    return tuple({os.path.join(each, "") for each in folders})


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watches or (event != "open" and event not in _LAUNCHES):
        return
    reader = sys._getframe(1).f_globals.get("__name__", "")
    if reader == __name__ or reader.startswith(_READS_SOURCE):
        return
    # An exception here would pass for one of the user's.
    with suppress(Exception):
        if event != "open":
            for word in _words(arguments[_LAUNCHES[event]]):
                _note(word)
        elif arguments[2] & _WRITES:
            _written.add(os.fsdecode(arguments[0]))
        else:
            _note(os.fsdecode(arguments[0]))


def _words(command: Any) -> Iterator[str]:
    for part in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
        yield part
        yield from re.split(r"""[\s"'<>|;=()]+""", part)


def _note(path: str) -> None:
    found = _watches[-1]
    if path in found or path in _written or len(found) >= _MOST_FILES or not os.path.isfile(path):
        return
    ours = (*_SYSTEM, sys.executable, str(cache_folder() / "kernels"))
    if is_library_file(path) or path.startswith(ours):
        return
    status = os.stat(path)
    version = os.path.abspath(path), status.st_mtime_ns, status.st_ctime_ns, status.st_size
    if status.st_size < 100_000 or version not in _digests:
        _digests[version] = content_digest(path) or ""
    found[path] = _digests[version]
