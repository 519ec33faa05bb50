"""Precision, dry runs, shards and ``all``."""

import json
import math
import re

import numpy as np
import pytest
from toy_plugin import TOY, raw, write_plugin

import mcq
from mcq.cli import main
from mcq.harness.define import registry


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_builtin_folders", list)
    monkeypatch.setattr(registry, "interactive", [])
    monkeypatch.chdir(tmp_path)
    write_plugin(tmp_path)


def run(out="out", **options):
    return mcq.run("toy.table", plugins="toy.py", out=out, **{"jobs": 1, "quiet": True, **options})


def command(words):
    return main([*words.split(), "--plugins", "toy.py"])


def test_each_cell_stops_at_the_first_count_that_is_precise_enough():
    stopped, whole = run(target_se=0.03, reps=400), raw(run("whole", reps=400))
    for record in stopped.info["precision"]:
        draws = [whole[method, *record["cell"].values()] for method in ("mean", "resampled")]
        count = 50
        while max(np.std(each[:count], ddof=1) for each in draws) / math.sqrt(count) > 0.03:
            count = math.ceil(1.25 * count)
        assert (record["reps"], record["reached"]) == (count, True)
    assert stopped.results["reps"].nunique() > 1 and stopped.results["mc_se"].max() <= 0.03
    assert (stopped.info["computed"], stopped.info["reused"]) == (stopped.results["reps"].sum(), 0)

    run("resumed", reps=70)
    for out, jobs in (("whole", 1), ("resumed", 2)):
        assert raw(run(out, target_se=0.03, reps=400, jobs=jobs)) == raw(stopped)


def test_reps_caps_a_target_that_is_out_of_reach(capsys):
    assert set(run(target_se=1e-6, reps=60, quiet=False).results["reps"]) == {60}
    assert "0 of 4 cells reached" in capsys.readouterr().err


def test_a_rate_that_has_not_varied_is_not_taken_as_exact(tmp_path):
    write_plugin(tmp_path, TOY.replace('"value": output', '"value": output > 99'))
    assert set(run(target_se=0.01, reps=400).results["reps"]) == {124}


def test_the_target_is_in_the_units_of_a_custom_summary(tmp_path):
    percent = "lambda values: mcq.summarize_cells(values).assign(mc_se=lambda t: 100 * t.mc_se)"
    usual = raw(run(target_se=0.04, reps=400))
    write_plugin(tmp_path, TOY.replace("reps=8,", f"summarize={percent},"))
    assert raw(run(target_se=4, reps=400)) == usual


def test_a_dry_run_counts_what_is_missing_and_stores_nothing(tmp_path):
    estimate = run(dry_run=True, reps=1000, set={"pause": 0.002})
    assert estimate.info["values"] == 8000 and not (tmp_path / "out").exists()
    assert estimate.info["cpu_seconds"] >= 4000 * 0.002
    assert all(word in str(estimate) for word in ("Time:", "Memory:", "Store:"))
    run(reps=3)
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert run(dry_run=True).info["values"] == 40
    assert "stored already" in str(run(dry_run=True, reps=3))
    assert before == {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize("numbers", [(1, 2, 3), (2, 1, 0)])
def test_merged_shards_are_the_local_run(numbers, tmp_path, capsys):
    options = "toy.table --jobs 1 --seed 3 --methods +fragile --set scale=2 --cap N=3:2"
    assert command(f"run {options} --out local") == 0
    table = capsys.readouterr().out
    for number in numbers:
        assert command(f"run {options} --shard {number}/3") == 0
    folders = [f"outputs/toy.table/shard-{number}-of-3" for number in numbers]
    assert command(f"merge {folders[0]} {folders[2]}") == 2
    assert f"no folder holds shard {numbers[1]}/3" in capsys.readouterr().err
    assert command(f"merge {' '.join(folders)}") == 0
    assert capsys.readouterr().out == table
    for file in ("results.csv", "table.tex"):
        merged = tmp_path / "outputs" / "toy.table" / file
        assert merged.read_bytes() == (tmp_path / "local" / file).read_bytes()


def test_shards_do_not_overlap_and_only_parts_of_one_run_merge(tmp_path, capsys):
    assert [run(f"s{i}", shard=(i, 2)).info["computed"] for i in (1, 2)] == [32, 32]
    run("other", shard="2/2", seed=1)
    assert command("merge s1 other") == main(["merge", "s1", "s2"]) == command("merge s1 s3") == 2
    write_plugin(tmp_path, TOY.replace("y.mean()", "y.max()"))
    assert command("merge s1 s2") == 2
    reasons = ("seed is 12345 in one and 1", "give --plugins", "not the folder", "other code")
    for reason, line in zip(reasons, capsys.readouterr().err.splitlines(), strict=True):
        assert reason in line


OTHERS = """
mcq.dgp("file", files=lambda data: [data.folder / "absent"])(lambda data: None)
mcq.method("broken", lambda: 1 / 0)
same = {"title": "", "design": {"N": [2], "T": [5], "tau": [0.5]}}
same["metrics"] = lambda output: {"value": output}
mcq.experiment("toy.application", dgp="file", methods=["mean"], **same)
mcq.experiment("toy.broken", dgp="toy", methods=["broken"], **same)
mcq.experiment("toy.long", dgp="toy", methods=["mean"], **same)
"""


def test_all_runs_every_simulation_and_carries_on_past_a_failure(tmp_path, capsys):
    write_plugin(tmp_path, TOY + OTHERS)
    assert command("run all --reps 20 --jobs 1 --out every") == 2
    assert "2 of 3 simulations finished; these failed: toy.broken" in capsys.readouterr().err
    records = tmp_path.glob("every/*/run.json")
    reps = {file.parent.name: json.loads(file.read_text())["reps"] for file in records}
    assert reps == {"toy.broken": 20, "toy.long": 20, "toy.table": 8}
    assert mcq.run("all", plugins="toy.py", reps=2, jobs=1).info["failed"] == ["toy.broken"]


def test_a_run_ends_with_the_commands_that_replay_its_failures(capsys):
    assert command("run toy.table --jobs 1 --methods fragile --seed 3 --set scale=2") == 0
    err = capsys.readouterr().err
    assert "mcq replay toy.table" in err and "--seed 3 --set scale=2 --plugins toy.py" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("toy.table --shard 3/2", "I from 1 to N"),
        ("toy.table --shard 0/0", "I from 1 to N"),
        ("toy.table --shard 1/2 --target-se 1", "cannot go with"),
        ("toy.table --target-se nan", "positive number"),
        ("toy.table --scheduler tcp://127.0.0.1:1", "needs --backend dask"),
        ("all --where N=2", "one experiment"),
        ("all --reps 0", "at least 1"),
    ],
)
def test_options_that_make_no_sense_are_refused(words, message, capsys):
    assert command(f"run {words}") == 2
    assert message in capsys.readouterr().err


def test_all_takes_applications_and_caps_and_says_how_long_is_left(tmp_path, capsys):
    write_plugin(tmp_path, TOY + OTHERS)
    words = "run all --jobs 1 --applications --cap experiment=toy.long,toy.broken:7"
    assert command(words) == 2
    assert "2 of 4 experiments finished" in capsys.readouterr().err
    assert json.loads((tmp_path / "outputs/toy.long/run.json").read_text())["reps"] == 7
    command("run all --jobs 1 --reps 20")
    assert re.search(r"\[1/3\] toy.broken \(about [\d.]+ s left\)", capsys.readouterr().err)
