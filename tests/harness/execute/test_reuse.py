"""A table holds only what the present code computes."""

import _thread
import importlib
import os
import random
import signal
import sqlite3
import subprocess
import sys
import sysconfig
from contextlib import closing, suppress

import pytest
from toy_plugin import raw

import mcq
from mcq.cli import main
from mcq.harness.plan import provenance

# Reads a number in a way that neither a fingerprint nor a watch on files can see.
HIDDEN = "def hidden():\n    return float(os.readlink('hidden'))"


def hide(number):
    with suppress(FileNotFoundError):
        os.unlink("hidden")
    os.symlink(repr(number), "hidden")


def counts(run):
    return run.info["computed"], run.info["reused"]


@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("import helper", "return helper.K"),
        ("from helper import K", "return K"),
        ("from helper import scaled", "return scaled()"),
        ("", "import helper\nreturn helper.scaled()"),
        ("import helper", "return getattr(helper, 'k'.upper())"),
        ("import importlib", "return importlib.import_module('helper').K"),
    ],
)
def test_a_changed_helper_is_named_and_never_averaged(study, capsys, top, line):
    study.edit(top=top, a=line)
    for value, reps in ((1, 10), (2, 20)):
        study.write("helper.py", f"K = {value}\ndef scaled(): return K")
        run = study.run(reps=reps)
    assert raw(run)["A", 5] == [2] * 20 and counts(run) == (30, 10)
    assert capsys.readouterr().err == "Not reusing 10 stored values of A: helper.py changed (K).\n"


def test_a_package_beside_the_plugin_reaches_the_workers(study):
    study.edit(top="import tools.inner", a="return tools.inner.K")
    study.write("tools/__init__.py", "")
    study.write("tools/base.py", "K = 1")
    study.write("tools/inner.py", "from .base import K")
    study.run()
    study.write("tools/base.py", "K = 2")
    assert raw(study.run(jobs=2))["A", 5] == [2] * 10


def test_comments_titles_other_methods_and_new_cells_cost_nothing(study):
    study.run()
    study.edit(a='"""The mean."""\n# of y\nreturn y.mean()', title="New", top="UNUSED = 3")
    assert counts(study.run()) == (0, 20)
    study.edit(b="return y.min()")
    assert counts(study.run()) == (10, 10)
    study.edit(sizes=[4, 5])
    assert counts(study.run()) == (20, 20)


@pytest.mark.parametrize(
    ("top", "number"),
    [
        ("K = np.loadtxt('k.txt')", "K"),
        ("", "np.loadtxt('k.txt')"),
        ("import functools\nload = functools.cache(lambda: np.loadtxt('k.txt'))", "load()"),
        ("import subprocess", "float(subprocess.check_output(['cat', 'k.txt']))"),
        ("", "float(os.environ['LIMIT'])"),
    ],
)
def test_an_input_that_changes_one_value_in_many_is_noticed(study, monkeypatch, top, number):
    draws = sorted(raw(study.run("draws", reps=60))["B", 5])
    study.edit(top=top, a=f"return y.max() > {number}")
    for limit in (draws[30], draws[29]):
        study.write("k.txt", limit)
        monkeypatch.setenv("LIMIT", str(limit))
        run = study.run(reps=60)
    assert sum(raw(run)["A", 5]) == 30 and counts(run) == (60, 60)
    assert any(name in run.info["not_reused"][0] for name in ("k.txt", "$LIMIT", "study.py"))


def test_a_change_that_only_recomputing_shows_starts_a_new_series(study, capsys):
    study.edit(top=HIDDEN, a="return y.mean() + hidden()")
    hide(0.0)
    first = study.run(reps=200)
    before = raw(first)
    assert study.run(reps=200).info["checked"] == 8
    hide(1e-5)
    run = study.run(reps=300)
    assert raw(run) == raw(study.run("empty", reps=300)) and raw(first) == before
    assert "200 stored values of A: they came out differently" in capsys.readouterr().err
    assert mcq.compare("out", "A", "B").equals(mcq.compare(run, "A", "B"))


def test_a_rare_outcome_of_a_binary_metric_is_among_those_checked(study):
    study.edit(top=HIDDEN, a="return y.max() > hidden()")
    hide(2.5)
    assert 0 < sum(raw(study.run(reps=400))["A", 5]) < 25
    hide(9.0)
    assert sum(raw(study.run(reps=400))["A", 5]) == 0


def test_failures_whose_cause_has_gone_are_not_reused(study):
    study.edit(top=HIDDEN, a="return hidden() if y[0] > 1.5 else y[0]")
    assert study.run(reps=100).results["failures"].sum() > 0
    hide(1.0)
    assert study.run(reps=100).results["failures"].sum() == 0


def test_fresh_recomputes_and_keeps_the_old_and_no_verify_checks_nothing(study):
    study.edit(a="return np.loadtxt('k.txt')")
    study.write("k.txt", 1)
    study.run()
    assert counts(study.run(fresh=True)) == (20, 0) and counts(study.run()) == (0, 20)
    with closing(sqlite3.connect("out/replications.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM replications").fetchone() == (40,)
    study.write("k.txt", 2)
    with pytest.warns(mcq.McqWarning, match=r"k\.txt changed, but --no-verify"):
        assert study.run(verify=False).info["checked"] == 0
    assert raw(study.run())["A", 5] == [2] * 10


def test_shards_merge_across_rounding_but_not_across_a_change(study, monkeypatch, capsys):
    study.edit(top=HIDDEN, a="return y.mean() * hidden()")
    hide(1 + 3e-8)
    with monkeypatch.context() as patch:
        patch.setattr(provenance, "_processor", lambda: "another")
        study.run("one", shard="1/2")
    hide(1.01)
    study.run("two", shard="2/2")
    hide(1.0)
    merge = ["merge", "one", "two", "--plugins", "study.py", "--out", "all", "--jobs", "1"]
    assert main(merge) == 2 and "two has values that do not recompute" in capsys.readouterr().err
    study.run("two", shard="2/2")
    assert main(merge) == 0
    assert raw(study.run("all"))["A", 5] == pytest.approx(raw(study.run("empty"))["A", 5], 1e-7)
    assert counts(study.run("all")) == (0, 20)


def test_a_stage_that_reads_an_undeclared_file_is_not_stale(study):
    study.write("k.txt", 1)
    text = (study.folder / "study.py").read_text()
    text = text.replace("a(sample, y)", "a(stage)").replace("y.mean()", "stage['k'][0]")
    stage = "stage=lambda: {'k': np.loadtxt('k.txt', ndmin=1)}"
    study.write("study.py", text.replace("reps=10", f"reps=10, {stage}"))
    study.run()
    study.write("k.txt", 2)
    assert raw(study.run())["A", 5] == [2] * 10


CONFIG = """
K = 1
def f(): return f.k
f.k = 1
class Base:
    def get(self): return self._k
class C(Base):
    _k = 1
    def get(self): return super().get()
def g(): return 1
"""


@pytest.fixture
def config(study, monkeypatch):
    study.write("lib/config.py", CONFIG)
    monkeypatch.syspath_prepend(study.folder / "lib")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    top = "import config\nfrom config import C, f"
    study.edit(top=top, a="return config.K * f() * C().get() * config.g()")
    return importlib.import_module("config")


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_a_script_sets_counts_here_and_in_the_workers(study, config, jobs):
    study.run()
    config.K, config.f.k, config.C._k = 2, 3, 5
    run = study.run(jobs=jobs)
    assert raw(run)["A", 5] == [30] * 10
    assert run.info["not_reused"][0].endswith("config.py changed (C, K, f).")


def test_the_loaded_code_counts_and_not_the_file(study, config):
    study.write("lib/config.py", CONFIG.replace("return 1", "return 7").replace("f.k\n", "2\n"))
    assert raw(study.run(jobs=2))["A", 5] == [1] * 10
    importlib.reload(config)
    assert raw(study.run())["A", 5] == [14] * 10


def test_a_helper_is_found_by_both_commands_from_any_folder(study):
    study.edit(top="import helper", a="return helper.K")
    study.write("helper.py", "K = 4")
    (study.folder / "away").mkdir()
    words = ["run", "study", "--plugins", study.folder / "study.py", "--out", study.folder / "out"]
    script = os.path.join(sysconfig.get_path("scripts"), "mcq")
    for command, cwd in (([script], "away"), ([sys.executable, "-m", "mcq"], ".")):
        done = subprocess.run([*command, *words], cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert "Computed 0 values and reused 20" in done.stderr


@pytest.mark.parametrize("seed", range(6))
def test_any_history_gives_the_table_of_a_run_into_an_empty_folder(study, monkeypatch, seed):
    chance, fuse = random.Random(seed), []

    def tick():
        if fuse and (stop := fuse.pop()):
            stop()

    # A library's attribute is outside every fingerprint.
    monkeypatch.setattr(os, "tick", tick, raising=False)
    study.edit(top=f"import helper\nnp.random.seed(1)\n{HIDDEN}")

    def number():
        return chance.choice([0.1, 0.7, 1.2])

    edits = [
        lambda: study.write("helper.py", f"K = {number()}\ndef f(y): return y.sum() * {number()}"),
        lambda: study.write("k.txt", number()),
        lambda: hide(number()),
        lambda: monkeypatch.setenv("SHIFT", str(number())),
        lambda: study.edit(title=str(number()), sizes=chance.sample([3, 4, 5], 2)),
        lambda: study.edit(sample=f"mcq.Sample(y=np.random.normal(helper.K, {number()}, T))"),
        lambda: study.edit(a=f"os.tick() # {number()}\nreturn helper.f(y) + hidden() * {number()}"),
        lambda: study.edit(
            b=chance.choice(
                [
                    "return y[0] > np.loadtxt('k.txt')",
                    "return random.choice(y) + float(os.getenv('SHIFT'))",
                    "return y[1] if y[0] < helper.K else sys.exit()",
                ]
            )
        ),
    ]
    stops = [_thread.interrupt_main, lambda: signal.raise_signal(signal.SIGTERM)]
    for edit in edits:
        edit()
    for turn in range(10):
        for edit in chance.sample(edits, chance.randrange(3)):
            edit()
        reps = chance.choice([5, 12, 30])
        if chance.random() < 0.5:
            fuse[:] = [chance.choice(stops), *[None] * chance.randrange(2 * reps)]
            with suppress(KeyboardInterrupt, SystemExit):
                study.run(reps=reps)
            fuse.clear()
            continue
        study.run(reps=reps)
        study.run(f"empty{turn}", reps=reps)
        tables = [(study.folder / each / "results.csv") for each in ("out", f"empty{turn}")]
        assert tables[0].read_text() == tables[1].read_text()
