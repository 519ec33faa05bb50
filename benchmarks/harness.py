"""The harness: what it adds to Table 1's compute time, and its memory over many replications.

python benchmarks/harness.py [TABLE_1_REPS [TRIVIAL_REPS]]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mcq.harness.define.signatures import Call
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.replication import Replicator, Task
from mcq.harness.plan.options import RunOptions, prepare
from mcq.running import run

TRIVIAL = """
import sys, mcq
from mcq.harness.plan.memory import peak

mcq.dgp("trivial")(lambda rng: mcq.Sample(y=rng.random(1)))
mcq.method("first", lambda y: {"value": y[0]})
mcq.experiment("trivial.table", title="", dgp="trivial", design={"cell": [1]}, methods=["first"])
run = mcq.run("trivial.table", reps=int(sys.argv[1]), jobs=1, out=sys.argv[2], quiet=True)
assert run.results["reps"][0] == int(sys.argv[1])
print(peak())
"""


def overhead(reps: int) -> tuple[float, float]:
    """Seconds of a whole run on one core, and of its draws, methods and metrics alone.

    Both come from the same run, so that drift in the machine's speed does not pass for overhead.
    """
    plan = prepare(RunOptions("table1"))
    tasks = [Task(i, 0, tuple(range(len(group.series)))) for i, group in enumerate(plan.groups)]
    with one_thread():
        Replicator(plan.groups, plan.data, {})(tasks)  # compiles

    bare, usual = 0.0, Call.__call__

    def timed(*arguments: object) -> object:
        nonlocal bare
        start = time.perf_counter()
        try:
            return usual(*arguments)
        finally:
            bare += time.perf_counter() - start

    Call.__call__ = timed
    try:
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            run("table1", reps=reps, jobs=1, out=out, quiet=True)
            return time.perf_counter() - start, bare
    finally:
        Call.__call__ = usual


def trivial(reps: int) -> float:
    """Print the cost of so many replications in a fresh process, and return its peak memory."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        peak = float(subprocess.check_output([sys.executable, "-c", TRIVIAL, str(reps), out]))
        elapsed = time.perf_counter() - start
        stored = Path(out, "replications.sqlite").stat().st_size
    print(
        f"{reps:,} trivial replications: {elapsed:.1f} s, peak memory {peak / 1e6:.0f} MB, "
        f"store {stored / 1e6:.1f} MB"
    )
    return peak


if __name__ == "__main__":
    reps = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    many = int(sys.argv[2]) if len(sys.argv) > 2 else 1_000_000
    whole, bare = overhead(reps)
    print(
        f"Table 1, {reps} replications: {whole:.2f} s in all, {bare:.2f} s of compute, "
        f"overhead {whole / bare - 1:.1%} (target: under 5%)"
    )
    tenth, full = trivial(many // 10), trivial(many)
    print(f"Peak memory for ten times the replications: ratio {full / tenth:.2f}")
