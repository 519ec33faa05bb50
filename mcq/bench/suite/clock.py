"""The suite's one way to measure: CPU seconds, of this process or of one that it starts."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError

BASELINES = Path(__file__).with_name("baselines")
_ENOUGH_SECONDS = 0.3
_R_HAS_QUANTREG = 'quit(status = !nzchar(system.file(package = "quantreg")))'


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def warm_seconds(work: Callable[[], object], warm: bool = False) -> float:
    """The mean of enough calls to outlast the clock's grain, after one that compiles."""
    if not warm:
        work()
    times = [cpu_seconds(work)]
    while sum(times) < _ENOUGH_SECONDS:
        times.append(cpu_seconds(work))
    return sum(times) / len(times)


def has_r() -> bool:
    return shutil.which("Rscript") is not None and not (
        subprocess.run(["Rscript", "-e", _R_HAS_QUANTREG], capture_output=True).returncode
    )


def run_r(script: str, **arrays: Floats) -> list[float]:
    """The numbers that a baseline prints, or NaN without R. It finds each array as NAME.txt."""
    if not has_r():
        return [np.nan, np.nan]
    with tempfile.TemporaryDirectory(prefix="mcq-bench-") as folder:
        for name, array in arrays.items():
            np.savetxt(Path(folder, f"{name}.txt"), array)
        return printed_numbers(script, ["Rscript", str(BASELINES / script)], folder)


def printed_numbers(
    what: str, command: Sequence[str], folder: str, settings: Mapping[str, str] | None = None
) -> list[float]:
    """The last line of a command's output. ``settings`` are added to its environment."""
    environment = {**os.environ, **(settings or {})}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise InputError(f"{what} failed: {' '.join(done.stderr.splitlines()[-3:])}")
    return [float(word) for word in done.stdout.splitlines()[-1].split()]
