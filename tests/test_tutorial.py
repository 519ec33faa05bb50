import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from mcq.cli import main

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_leads_from_nothing_to_a_latex_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (code,) = blocks("python")
    assert len(code.splitlines()) < 30
    Path("study.py").write_text(code, encoding="utf-8")
    for line in "".join(blocks("sh")).splitlines():
        program, *words = shlex.split(line)
        assert program == "mcq"
        assert main(words + ["--jobs", "1"] * (words[0] == "run")) == 0, line
    assert capsys.readouterr().out.count("The same as stored") == 3
    results = pd.read_csv("outputs/study/results.csv")
    assert len(results) == 12 and (results["reps"] == 20).all()
    assert (results.query("tau == 0.5")["estimate"] > 0).all()
    assert len(pd.read_csv("replications.csv")) == 12 * 20
    assert "Neighbours" in Path("outputs/study/table.tex").read_text(encoding="utf-8")
    if not shutil.which("pdflatex"):
        pytest.skip("the commands ran, but there is no pdflatex to compile the table")
    Path("paper.tex").write_text(*blocks("latex"))
    compiled = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert compiled.returncode == 0, compiled.stdout[-1000:]
