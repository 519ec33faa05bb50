import json
import subprocess
import sys

import pytest
from toy_plugin import TOY, start, write_plugin

from mcq.cli import main
from mcq.harness.define import registry


def test_a_run_writes_its_files_and_keeps_progress_off_standard_output(tmp_path):
    write_plugin(tmp_path)
    arguments = ["toy.table", "--plugins", "toy.py", "--jobs", 1, "--where", "tau=0.5"]
    process = start(*arguments, module="mcq.experiments", cwd=tmp_path)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert "resampled" in out and "100%|" not in out
    assert "Computed 32 values and reused 0" in err
    folder = tmp_path / "outputs" / "toy.table"
    files = {"results.csv", "table.md", "table.tex", "run.json", "replications.sqlite"}
    assert {file.name for file in folder.iterdir()} == files
    record = (folder / "run.json").read_text()
    assert json.loads(record)["reps"] == 8 and str(tmp_path) not in record


def test_listing_loads_every_built_in_and_nothing_heavy(tmp_path):
    code = (
        "import sys; from mcq.cli import main; main(sys.argv[1:]); "
        "assert not {'numba', 'sklearn', 'matplotlib'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", code, "list", "--plugins", write_plugin(tmp_path)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "toy.table" in result.stdout and "Gaussian noise." in result.stdout


def test_a_faulty_built_in_leaves_the_others_working(tmp_path, monkeypatch, capsys):
    write_plugin(tmp_path)
    write_plugin(tmp_path, "1 / 0", "broken.py")
    monkeypatch.setattr(registry, "_builtin_folders", lambda: [tmp_path])
    assert main(["list"]) == 0
    out, err = capsys.readouterr()
    assert "toy.table" in out and "broken.py, line 1: ZeroDivisionError" in err


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        ("rum", TOY, "did you mean 'run'"),
        ("run toy.tabel", TOY, "did you mean 'toy.table'"),
        ("run toy.table --resp 3", TOY, "did you mean '--reps'"),
        ("run toy.table --methods resample", TOY, "did you mean 'resampled'"),
        ("run toy.table --dgp toys", TOY, "did you mean 'toy'"),
        ("run toy.table --set scael=2", TOY, "did you mean 'scale'"),
        ("run toy.table --where tau", TOY, "KEY=VALUE"),
        ("run toy.table --reps 0", TOY, "at least 1"),
        ("run toy.table --reps many", TOY, "invalid int"),
        ("run toy.table --plugins absent.py", TOY, "no such plugin"),
        ("run toy.table --out toy.py", TOY, "cannot create"),
        ("run toy.table --jobs 1 --quiet --set T=0", TOY, "every replication failed"),
        ("list", "def (", "toy.py, line 1: SyntaxError"),
        ("list", TOY + "mcq.method('mean', mean)", "already taken"),
        ("run toy.table", TOY.replace("(y, rng)", "(y, rgn)"), "did you mean 'rng'"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_exits_with_one_message(arguments, text, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_plugin(tmp_path, text)
    assert main([*arguments.split(), "--plugins", "toy.py"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
