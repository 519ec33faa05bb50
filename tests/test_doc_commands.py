"""The manual's shell commands run, at a smaller size."""

import glob
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mcq.cli import main

ROOT = Path(__file__).parents[1]
# test_tutorial.py and cli/test_file_commands.py run these in full.
RUN_ELSEWHERE = {"tutorial.md", "growth-at-risk.md"}
# CI is make's test, and test_install.py is pip's. tests/bench runs each part of the suite.
NOT_RUN_HERE = ("make ", "python -m pip ", "mcq bench --suite")
SMALLER = {
    "run all": "--max-time 1",
    "run table1": "--reps 2 --where N=100 --where tau=0.1",
    "run": "--jobs 1",
    "bench --methods": "--repeats 1",
    "bench --peers": "--repeats 1 --sizes 150x2 --quantiles 3",
}


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    lines = "".join(blocks).replace("python -m mcq.experiments", "mcq run").splitlines()
    return [line for line in lines if not line.startswith(NOT_RUN_HERE)]


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def write_own_files():
    rng = np.random.default_rng(0)

    def write(name, start, frequency, rows, columns):
        dates = pd.period_range(start, periods=rows, freq=frequency, name="date")
        values = rng.standard_normal((rows, 1)) + rng.standard_normal((rows, len(columns)))
        pd.DataFrame(values, dates, columns).to_csv(name)

    others = [f"x{number}" for number in range(20)]
    write("uk.csv", "1990Q1", "Q", 124, ["ABMI", "D7BT", *others])
    write("mine.csv", "1960", "Y", 60, others)
    write("one-series.csv", "1960", "Y", 60, ["cause"])
    write("returns.csv", "2000-01", "M", 80, others)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if commands(page) and page.name not in RUN_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_commands_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_own_files()
    for line in commands(page):
        line = line.replace("N=100,1000 --set T=200,2000", "N=20,40 --set T=40,80")
        program, *words = shlex.split(line, comments=True)
        words = [each for word in words for each in (glob.glob(word) if "*" in word else [word])]
        for start, extra in SMALLER.items():
            words += extra.split() if line.startswith(f"{program} {start}") else []
        assert program == "mcq" and main(words) == 0, (line, capsys.readouterr().err)
