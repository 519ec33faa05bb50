import os
import signal
import sqlite3
import sys
import time
from contextlib import closing

import pytest
from toy_plugin import raw, start, write_plugin

import mcq


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def stored(folder):
    with closing(sqlite3.connect(folder / "replications.sqlite")) as connection:
        return connection.execute("SELECT count(*) FROM replications").fetchone()[0]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill-9"])
def test_a_stopped_run_resumes_to_the_same_values(how, tmp_path):
    plugin, out = write_plugin(tmp_path), tmp_path / "out"
    options = ["--plugins", plugin, "--out", out, "--set", "pause=0.001", "--quiet"]
    process = start("run", "toy.table", "--reps", 10**6, "--jobs", 2, *options, process_group=0)
    try:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2 and stored(out) > 40)
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        # The workers hold the pipes too, so this returns only when they have all ended.
        _, err = process.communicate(timeout=20)
    finally:
        process.kill()
    if how == "ctrl-c":
        assert process.returncode == 130
        assert len(err.splitlines()) == 1 and "interrupted" in err

    kept = stored(out)
    same = {"plugins": plugin, "set": {"pause": 0.001}, "reps": kept // 8 + 10, "jobs": 1}
    resumed = mcq.run("toy.table", out=out, **same)
    assert resumed.info["reused"] > 40 and resumed.info["computed"] > 0
    assert raw(resumed) == raw(mcq.run("toy.table", out=tmp_path / "fresh", **same))
