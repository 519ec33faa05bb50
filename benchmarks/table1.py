"""Table 1: start-up, scaling, memory, and the ratio to an R script that prints its seconds.

python benchmarks/table1.py [BASELINE.R]
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
from timing import report, run_r, seconds

from mcq.harness.runner import execute

REPS = 30


def compute(reps: int, jobs: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        return execute("table1", reps=reps, jobs=jobs, out=out, quiet=True).info["seconds"]


def first_result(cache: str) -> float:
    """Seconds from starting Python to the first stored replication of every method."""
    with tempfile.TemporaryDirectory() as out:
        call = f"execute('table1', reps=1, where=dict(N=100, rho=0), out={out!r}, quiet=True)"
        code = f"from mcq.harness.runner import execute; {call}; import os; os._exit(0)"
        start = time.perf_counter()
        subprocess.check_call(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}
        )
        return time.perf_counter() - start


def largest_child(done: threading.Event) -> int:
    """The most resident memory, in bytes, that any child process shows until ``done``."""
    peak = 0
    while not done.wait(0.5):
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                peak = max(peak, child.memory_info().rss)
    return peak


if __name__ == "__main__":
    ours = seconds(lambda: compute(4, 1), 3) / 4
    for baseline in sys.argv[1:]:
        report("One replication", ours, "R", run_r(Path(baseline))[0])
    one = compute(REPS, 1)
    with ThreadPoolExecutor(1) as pool:
        done = threading.Event()
        peak = pool.submit(largest_child, done)
        two = compute(REPS, 2)
        done.set()
    print(f"{REPS} replications: one worker {one:.1f} s, two {two:.1f} s, ratio {one / two:.2f}")
    print(f"Peak memory of a worker: {peak.result() / 1e6:.0f} MB")
    with tempfile.TemporaryDirectory() as cache:
        print(f"First result: {first_result(cache):.1f} s cold, {first_result(cache):.1f} s later")
