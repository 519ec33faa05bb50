"""A run's folder, which one process at a time may write to."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mcq import messages
from mcq.errors import InputError

_LOCK_NAME = ".mcq.lock"
_HELD = (errno.EAGAIN, errno.EACCES)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create and lock the folder. The system drops the lock if the process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the folder {folder}: {error.strerror}; choose another --out"
        ) from None
    path = folder.absolute() / _LOCK_NAME
    descriptor = _locked(path)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _locked(path: Path) -> int:
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"cannot write in {path.parent}: {error.strerror}; choose another --out"
            ) from None
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in _HELD:
                os.close(descriptor)
                raise InputError(
                    f"another run is using {path.parent}; wait for it, or choose another --out"
                ) from None
            messages.warn(f"{path.parent} cannot be locked; aim no other run at it meanwhile")
        # The last holder may have removed the file between our opening and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
