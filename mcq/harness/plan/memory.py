"""Refuses what cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from mcq.errors import InputError

# The shocks, the panel, the sample's own copy and a method's standardised one.
_PANEL_COPIES = 4
_BYTES_PER_CELL = 20_000
_BYTES_PER_SUMMARISED_REPLICATION = 48
_OVERRIDE = "MCQ_MEMORY_GB"
_ADVICE = f"If that is wrong for your machine, set {_OVERRIDE} to the gigabytes that mcq may use"


class Need(NamedTuple):
    size: float
    what: str


def available() -> float:
    """Bytes that this process may still take; infinite where the system does not say."""
    if text := os.environ.get(_OVERRIDE):
        with suppress(ValueError):
            if float(text) > 0:
                return float(text) * 1e9
        raise InputError(f"{_OVERRIDE} must be a positive number, not {text!r}")
    return min([_free(), *_container_limits()])


def require(need: Need) -> None:
    if need.size > (free := available()):
        raise InputError(
            f"{need.what} needs about {in_words(need.size)} of memory, "
            f"and {in_words(free)} is available. {_ADVICE}"
        )


def require_grid(cells: int) -> None:
    require(Need(_as_float(cells) * _BYTES_PER_CELL, f"a design of {cells:,} cells"))


def require_summary(reps: int) -> None:
    require(Need(reps * _BYTES_PER_SUMMARISED_REPLICATION, f"summarising {reps:,} replications"))


def sample_need(arguments: Mapping[str, Any]) -> Need:
    """What one replication takes at least, from the DGP's arguments N and T in either case."""
    sizes = {
        name: value
        for name, value in arguments.items()
        if name.upper() in ("N", "T") and isinstance(value, Real) and not value <= 0
    }
    shape = ", ".join(f"{name}={value}" for name, value in sizes.items())
    numbers = math.prod(map(_as_float, sizes.values()))
    return Need(8 * _PANEL_COPIES * numbers, f"one replication with {shape}")


def workers_that_fit(need: Need, jobs: int) -> int:
    require(need)
    return max(1, int(min(jobs, available() / need.size)))


def peak() -> float:
    """The most memory that this process has held; NaN where the system does not say."""
    # Linux carries the parent's peak over into getrusage, but not into this file.
    with suppress(OSError, KeyError):
        return _kilobyte_field("/proc/self/status", "VmHWM")
    if sys.platform == "win32":
        return math.nan
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def in_words(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:.3g} {unit}"
    return f"{size / 1e3:.3g} kB"


def _as_float(number: Any) -> float:
    return float(min(number, 1e100))


def _free() -> float:
    with suppress(OSError, KeyError):
        return _kilobyte_field("/proc/meminfo", "MemAvailable")
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ImportError):
        import psutil  # type: ignore[import-untyped]

        return psutil.virtual_memory().available
    return math.inf


def _kilobyte_field(file: str, name: str) -> float:
    fields = dict(line.partition(":")[::2] for line in Path(file).read_text().splitlines())
    return 1024.0 * int(fields[name].split()[0])


def _container_limits() -> list[float]:
    """The limits of this process's control groups, as Docker and SLURM set them."""
    groups = {Path()}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = Path(line.rpartition(":")[2].lstrip("/"))
            groups.update([own, *own.parents])
    root, limits = Path("/sys/fs/cgroup"), []
    for group in groups:
        for file in (
            root / group / "memory.max",
            root / "memory" / group / "memory.limit_in_bytes",
        ):
            with suppress(OSError, ValueError):
                limits.append(float(file.read_text()))
    return limits
