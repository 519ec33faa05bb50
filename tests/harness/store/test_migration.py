"""``format_1`` is what commit e23d2f6 wrote, exported and compared for the plugin ``old.py``."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import mcq
from mcq.cli import main

RELEASED = Path(__file__).with_name("format_1")


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    (folder / "replications.db").rename(folder / "replications.sqlite")
    return folder


def exported(folder):
    assert main(["export", str(folder), "--out", str(folder / "now.csv")]) == 0
    return (folder / "now.csv").read_text()


def test_a_released_folder_is_read_whole_and_left_as_it_is(folder):
    assert exported(folder) == (RELEASED / "export.csv").read_text()
    compared = mcq.compare(folder, "mean", "first")
    pd.testing.assert_frame_equal(compared, pd.read_csv(RELEASED / "compare.csv"))
    assert main(["report", str(folder), "--out", str(folder / "report.html")]) == 0
    assert (folder / "replications.sqlite").read_bytes() == (
        RELEASED / "replications.db"
    ).read_bytes()


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_run_migrates_it_keeps_every_value_and_gives_the_same_table(folder, journal):
    with closing(sqlite3.connect(folder / "replications.sqlite")) as store:
        store.execute(f"PRAGMA journal_mode = {journal}")
    run = mcq.run("old", plugins=folder / "old.py", out=folder, jobs=1)
    assert run.info["not_reused"] == [
        "Not reusing 24 stored values of mean, first: an earlier version of mcq stored them."
    ]
    assert (folder / "results.csv").read_text() == (RELEASED / "results.csv").read_text()
    assert exported(folder).startswith((RELEASED / "export.csv").read_text())
    with closing(sqlite3.connect(folder / "replications.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (2,)
        assert store.execute("PRAGMA journal_mode").fetchone() == ("delete",)
