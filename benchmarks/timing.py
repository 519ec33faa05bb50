"""What the ratio benchmarks share. Run them on a quiet machine; each prints its ratios."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time on one thread, after a first call that compiles."""
    times = []
    with threadpool_limits(1):
        work()
        for _ in range(repeats):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return float(np.median(times))


def run_r(script: Path, **arrays: np.ndarray) -> list[float]:
    """The numbers that an R script prints. It finds each array as NAME.txt in its folder."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            np.savetxt(Path(folder, f"{name}.txt"), array)
        printed = subprocess.check_output(
            ["Rscript", script.resolve()],
            cwd=folder,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    return [float(word) for word in printed.split()]


def report(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{work}: mcq {ours:.4g} s, {peer} {theirs:.4g} s, ratio {theirs / ours:.1f}")
