import json
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from toy_plugin import TOY, raw, start, write_plugin

import mcq
from mcq.harness.define import registry
from mcq.harness.plan.parts import Entry
from mcq.harness.store.absorbing import absorb
from mcq.harness.store.database import FILE_NAME, Store, open_store
from mcq.harness.store.encoding import decode_arrays
from mcq.harness.store.folders import claimed

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX limits and permissions")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_builtin_folders", list)

    def run(text=TOY, out="out", **options):
        options = {"jobs": 1, "quiet": True, **options}
        plugin = write_plugin(tmp_path, text)
        return mcq.run("toy.table", plugins=plugin, out=tmp_path / out, **options)

    return run


def test_a_second_run_is_turned_away_from_a_folder_in_use(run, tmp_path):
    before = raw(run())
    with claimed(tmp_path / "out"):
        second = start("run", "toy.table", "--plugins", "toy.py", "--out", "out", cwd=tmp_path)
        _, err = second.communicate()
    assert second.returncode == 2 and "another run is using" in err
    assert raw(run()) == before


def test_the_folder_stays_locked_while_the_figures_are_drawn(run, tmp_path):
    nested = "lambda run, figure: mcq.run('toy.table', plugins=__file__, out=run.folder)"
    with pytest.warns(mcq.McqWarning, match="another run is using"):
        run(TOY.replace("reps=8,", f"reps=2, figures={{'nested': {nested}}},"))


def test_a_full_disk_keeps_what_was_stored(run, monkeypatch):
    run()
    usual = Store.__init__

    def cramped(self, connection):
        connection.raw.execute("PRAGMA max_page_count = 22")
        usual(self, connection)

    with monkeypatch.context() as patch, pytest.raises(mcq.InputError, match=r"full.*resume"):
        patch.setattr(Store, "__init__", cramped)
        run(reps=300)
    resumed = run(reps=300)
    assert resumed.info["reused"] > 64 and raw(resumed) == raw(run(out="fresh", reps=300))


@posix
def test_a_write_that_the_system_refuses_keeps_what_was_stored(run, tmp_path):
    import resource

    run()
    words = ["toy.table", "--plugins", "toy.py", "--out", "out", "--reps", 9999, "--jobs", 1]
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))}
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    process = start("run", *words, "--quiet", cwd=tmp_path, env=environment, **limit)
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 2 and "may be full" in line
    resumed = run(reps=100)
    assert resumed.info["reused"] >= 64 and raw(resumed) == raw(run(out="fresh", reps=100))


@posix
def test_a_read_only_install_with_no_cache_folder_runs(tmp_path):
    site, plugin = tmp_path / "site", write_plugin(tmp_path, "import mcq.kernels.jit\n" + TOY)
    ignored = shutil.ignore_patterns("__pycache__", "_builtin")
    shutil.copytree(Path(mcq.__file__).parent, site / "mcq", ignore=ignored)
    before = [site, *site.rglob("*")]
    # Permissions do not bind root, so the test also looks for anything new.
    changed = {"PYTHONPATH": site, "MCQ_CACHE": plugin / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    environment = os.environ | {name: str(value) for name, value in changed.items()}
    try:
        for path in before:
            path.chmod(0o555)
        words = ["run", "toy.table", "--plugins", plugin, "--jobs", 1]
        process = start(*words, cwd=tmp_path, env=environment)
        out, err = process.communicate()
    finally:
        for path in before:
            path.chmod(0o755)
    assert process.returncode == 0 and "resampled" in out, err
    assert {site, *site.rglob("*")} == set(before)


def test_the_work_of_a_crashed_worker_is_redone(run, tmp_path, capsys):
    crash = f"""
    if os.getpid() != {os.getpid()} and not os.path.exists(__file__ + ".crashed"):
        open(__file__ + ".crashed", "w").close()
        os._exit(1)
    return y.mean()"""
    recovered = run(TOY.replace("\n    return y.mean()", crash), jobs=2, quiet=False)
    assert "A worker died" in capsys.readouterr().err
    assert recovered.info["computed"] == 64 and raw(recovered) == raw(run(out="fresh"))


@pytest.mark.parametrize("lost", [1, 4096, 20_000])
def test_a_truncated_store_is_refused_and_left_alone(run, lost):
    path = run(reps=50).folder / FILE_NAME
    path.write_bytes(remains := path.read_bytes()[:-lost])
    with pytest.raises(mcq.InputError, match="truncated or damaged"):
        run()
    assert path.read_bytes() == remains


def test_a_store_of_format_1_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old")) as connection:
        connection.executescript((Path(__file__).parent / "store/format_1/dump.sql").read_text())
        (key,) = connection.execute("SELECT key FROM series").fetchone()
        (cell,) = connection.execute("SELECT cell FROM cells").fetchone()
        (stage,) = connection.execute("SELECT key FROM stages").fetchone()
    with open_store(tmp_path / "merged", True) as store, open_store(tmp_path / "old") as old:
        absorb(store, old)
    for name in ("old", "merged"):
        with open_store(tmp_path / name, writing=True) as store:
            values = store.values(Entry(json.loads(cell), "count", key, True), 4)
            assert list(decode_arrays(store.stage(stage))["base"]) == [0.5, 1.5]
        assert values.cell == {"N": 2} and list(values.replications) == [0, 1, 3]
        assert list(values.metrics["value"]) == [0, 0.25, 0.75]
        assert values.metrics["path"][2].to_dict() == {
            pd.Period("2000Q1"): 3.5,
            pd.Period("2000Q2"): 4.5,
        }
        assert values.failures[2].startswith("ValueError: two") and len(values.failures) == 1
        assert values.warnings == {"UserWarning: odd": 2}


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"set": {"N": 10**12}}, "N=1000000000000, T=20 needs about 640 TB"),
        ({"set": {"T": [10, 1e12]}}, "T=1000000000000"),
        ({"set": {"T": 10**400}}, "one replication"),
        ({"set": dict.fromkeys(["N", "T", "tau"], range(1, 2001))}, "8,000,000,000 cells"),
        ({"text": TOY.replace("[0.1, 0.5]", "range(10**11)")}, "200,000,000,000 cells"),
        ({"reps": 10**14}, "summarising"),
        ({"set": {"N": 10**12}, "dry_run": True}, "one replication"),
    ],
)
def test_a_design_too_large_for_memory_is_refused_before_it_starts(run, tmp_path, options, reason):
    with pytest.raises(mcq.InputError, match=f"{reason}.* is available"):
        run(**options)
    assert not (tmp_path / "out").exists()


def test_no_more_workers_start_than_fit_in_memory(run, monkeypatch):
    monkeypatch.setenv("MCQ_MEMORY_GB", "0.001")
    large = {"set": {"N": 100, "T": 200}, "reps": 2}
    with pytest.raises(mcq.InputError, match="use --jobs 1"):
        run(jobs=2, **large)
    assert run(jobs=None, **large).info["jobs"] == 1
