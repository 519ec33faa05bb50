"""Global random states, changed samples, exits, crashes, hangs and stops."""

# ruff: noqa: NPY002
import json
import random
import shlex
import signal
import sqlite3
import sys
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from toy_plugin import raw, start

import mcq
from mcq.harness.store import connection

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")

GLOBAL_DRAWS = """
import numba
from numpy.random import normal
from scipy import stats
np.random.seed(1)
random.seed(1)
own, law = np.random.default_rng(1), stats.t(3)
compiled = numba.njit(lambda: (np.random.rand(), random.random()))
def draws():
    return [np.random.rand(), normal(), law.rvs(), random.random(), own.random(), *compiled()]
"""


def command(*words, **settings):
    return start("run", "study", "--plugins", "study.py", "--out", "out", *words, **settings)


def test_global_draws_are_distinct_reproducible_and_leave_the_callers_state(study):
    study.edit(top=GLOBAL_DRAWS, sample="mcq.Sample(y=draws())", a="return y", b="return draws()")

    def numbers(run):
        return np.array([each.metrics["value"] for each in run.values()])

    np.random.seed(7)
    random.seed(7)
    for reps in (5, 10, 15):
        topped_up = numbers(study.run(reps=reps))
    assert np.random.rand() == np.random.RandomState(7).rand()
    assert random.random() == random.Random(7).random()
    assert len(np.unique(topped_up)) == 2 * 15 * 7
    np.testing.assert_array_equal(numbers(study.run("two", reps=15, jobs=2)), topped_up)
    np.testing.assert_array_equal(numbers(study.run("b", reps=15, methods="B"))[0], topped_up[1])


def test_a_notebooks_global_draws_are_the_same_in_workers(study):
    cell = "import mcq\nfrom scipy import stats\nfrom random import gauss\nlaw = stats.t(3)\n"
    exec(cell + "mcq.method('C', lambda: law.rvs() + gauss(0, 1))", {"__name__": "__main__"})
    assert raw(study.run(methods="C")) == raw(study.run("two", methods="C", jobs=2))


def test_a_method_that_cannot_be_repeated_is_named(study):
    study.edit(b="return np.random.default_rng().random()")
    for _ in range(2):
        with pytest.warns(mcq.McqWarning, match="The values of B differ when computed again"):
            run = study.run()
        assert "Not reproducible: B" in str(run)
    assert run.info["reused"] == 10


@pytest.mark.parametrize(
    "damage",
    [
        "X = sample.X\nX -= X.mean()",
        "sample.X['new'] = 1.0",
        "sample.X.drop(columns=0, inplace=True)",
        "y.sort_values(inplace=True)",
        "y.index = y.index[::-1]",
        "sample.items.append(3)",
        "sample.table['k'][0] = 9",
        "sample.truth.setflags(write=True)\nsample.truth[0] = 9",
        "sample.truth.shape = (1, -1)",
        "vars(sample)['items'] = []",
    ],
)
def test_nothing_done_to_a_sample_reaches_the_next_method(study, damage):
    study.edit(
        top="import pandas as pd\nITEMS, TABLE = [1, 2], {'k': [1]}",
        sample="mcq.Sample(pd.DataFrame(rng.random((T, 2))), pd.Series(rng.random(T)), "
        "items=ITEMS, table=TABLE, truth=rng.random(3))",
        a=f"{damage}\nreturn 0",
        b="return sample.X.sum().sum() + y.iloc[0] + y[0] + sum(sample.items) "
        "+ sample.table['k'][0] + sample.truth[0]",
    )
    assert raw(study.run())["B", 5] == raw(study.run("alone", methods="B"))["B", 5]


@pytest.mark.parametrize(
    ("fault", "reason", "options"),
    [
        ("sys.exit()", "SystemExit", ["--jobs", 1]),
        ("os._exit(0)", "crashed: the process ended with status 0", ["--jobs", 2]),
        ("import ctypes; ctypes.string_at(0)", "crashed: segmentation fault", ["--jobs", 2]),
        ("sum(range(10**15))", "timed out after 1 s", ["--jobs", 1, "--timeout", 1]),
    ],
)
def test_one_bad_replication_is_a_counted_failure(study, fault, reason, options):
    clean = raw(study.run("clean"))
    first = clean["B", 5][0]
    study.edit(a=f"if y.max() == {float(first)!r}:\n    {fault}\nreturn y.mean()")
    process = command(*options)
    _, err = process.communicate()
    assert process.returncode == 0 and f"1 failure of A: {reason}" in err
    results = pd.read_csv("out/results.csv")
    assert results[["reps", "failures"]].values.tolist() == [[9, 1], [10, 0]]
    expected = [np.mean(clean["A", 5][1:]), np.mean(clean["B", 5])]
    assert list(results["estimate"]) == pytest.approx(expected)
    (line,) = (line for line in err.splitlines() if "mcq replay" in line)
    if "_exit" not in fault:
        replay = start(*shlex.split(line)[1:])
        assert 'study.py", line' in replay.communicate()[1] and replay.returncode != 0


def test_a_crash_in_the_dgp_fails_every_method(study):
    study.edit(sample="mcq.Sample(y=y) if (y := rng.random(T))[0] > 0.15 else os.abort()")
    a, b = study.run(jobs=2).values()
    assert a.failures == b.failures and 0 < len(a.failures) < 10
    assert all(each.startswith("the DGP failed: crashed") for each in a.failures.values())


def test_after_a_crash_with_one_job_the_next_run_names_it_and_finishes(study):
    last = raw(study.run("clean"))["B", 5][-1]
    study.edit(a=f"return os.abort() if y.max() == {float(last)!r} else 1")
    assert command("--jobs", 1).wait() == -signal.SIGABRT
    for culprit_named in (True, False):
        process = command("--jobs", 1)
        _, err = process.communicate()
        assert process.returncode == 0 and "1 failure of A: crashed" in err
        assert ("abruptly in the method A, replication 9 of T=5" in err) == culprit_named


def test_a_timed_out_call_is_tried_again_only_under_a_longer_limit(study):
    last = raw(study.run("clean"))["B", 5][-1]
    study.edit(a=f"time.sleep(1.5 * (y.max() == {float(last)!r}))\nreturn 1")
    runs = [study.run(timeout=limit) for limit in (0.5, 0.5, 60)]
    assert [run.results["failures"].sum() for run in runs] == [1, 1, 0]
    assert [run.info["computed"] for run in runs] == [20, 0, 1]


def test_importing_does_not_count_towards_the_limit(study):
    study.write("helper.py", "import time\ntime.sleep(1)")
    study.edit(a="__builtins__['__import__']('HELPER'.lower())\nreturn 1")
    assert study.run(timeout=0.5).results["failures"].sum() == 0


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_stop_names_what_ran_and_sigterm_writes_a_partial_table(study, how, status, jobs):
    slow = raw(study.run("clean", reps=60))["B", 5][50]
    study.edit(a=f"if y.max() == {float(slow)!r}:\n    os.mkdir('hung'); time.sleep(99)\nreturn 1")
    process = command("--jobs", jobs, "--reps", 60, "--quiet")
    while not (study.folder / "hung").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.Signals[how])
    out, err = process.communicate()
    assert process.returncode == status and "the method A, replication 50 of T=5" in err
    if how == "SIGTERM":
        assert "partial" in out and "partial" in (study.folder / "out/table.tex").read_text()
        with closing(sqlite3.connect("out/replications.sqlite")) as store:
            (stored,) = store.execute("SELECT count(*) FROM replications").fetchone()
        assert 0 < pd.read_csv("out/results.csv")["reps"].sum() == stored < 120


def test_max_time_gives_a_partial_table_that_a_later_run_completes(study):
    study.edit(a="time.sleep(0.01)\nreturn y.mean()")
    stopped = study.run(reps=10**6, max_time=1.5)
    assert json.loads((stopped.folder / "run.json").read_text())["partial"]
    count = stopped.results["reps"].max()
    finished = study.run(reps=int(count))
    assert finished.results.equals(stopped.results) and "partial" not in str(finished)


def test_a_paused_reader_does_not_stop_a_run(study, monkeypatch):
    monkeypatch.setattr(connection, "_WRITER_PATIENCE_SECONDS", 0.1)
    study.run()
    with closing(sqlite3.connect("out/replications.sqlite")) as reader:
        assert reader.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        rows = reader.execute("SELECT replication FROM replications")
        next(rows)
        assert raw(study.run(reps=30)) == raw(study.run("empty", reps=30))
        assert len(rows.fetchall()) == 19
    assert study.run(reps=30).info["reused"] == 60


def test_a_dgp_that_sets_its_own_seed_is_named(study):
    study.edit(sample="mcq.Sample(y=np.random.default_rng(1).random(T))")
    with pytest.warns(mcq.McqWarning, match="Every replication gave the same values"):
        study.run()
