"""The manual lists every public name, its links lead somewhere, and its examples run."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.harness.define.definitions import interactive

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
# test_tutorial.py and cli/test_file_commands.py run these, with their shell commands.
RUN_ELSEWHERE = {"docs/tutorial.md", "docs/growth-at-risk.md"}
WITH_EXAMPLES = [page for page in PAGES if "```python" in PAGES[page] and page not in RUN_ELSEWHERE]


def prose(text):
    return re.sub(r"```.*?```", "", text, flags=re.DOTALL)


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def simulated():
    """The data that the examples take as given."""
    rng = np.random.default_rng(0)
    months = pd.period_range("1975-01", periods=360, freq="M")
    factor = rng.standard_normal(360)
    monthly = pd.DataFrame(np.outer(factor, rng.normal(1, 1, 20)), months)
    monthly += rng.standard_normal(monthly.shape)
    X = monthly.iloc[:120]
    return {
        "mcq": mcq,
        "monthly": monthly,
        "X": X,
        "panel": X,
        "X_new": monthly.iloc[120:123],
        "y": pd.Series(factor[:120] + rng.standard_normal(120), X.index),
        "gdp": pd.Series(rng.standard_normal(120), months.asfreq("Q").unique()),
        "frame": pd.DataFrame(rng.standard_normal((64, 2)), months[:64], ["INDPRO", "NFCI"]),
    }


@pytest.fixture
def short_runs(tmp_path, monkeypatch):
    """Runs have two replications, and neither their files nor definitions outlive the test."""
    run, before = mcq.run, list(interactive)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mcq, "run", lambda name, **given: run(name, **given | dict(reps=2, jobs=1)))
    yield
    interactive[:] = before


def test_every_public_name_has_a_row():
    first_cells = re.findall(r"^\| (.*?) \|", PAGES["docs/python.md"], re.MULTILINE)
    assert set(mcq.__all__) - set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_and_images_resolve(page):
    text, broken = re.sub(r"`[^`\n]*`", "", prose(PAGES[page])), []
    for link in re.findall(r'(?:\]\(|\b(?:src|href)=")([^)"\s]+)', text):
        if re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target.read_text("utf-8"))
        ):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("page", WITH_EXAMPLES)
@pytest.mark.usefixtures("short_runs")
def test_examples_run(page):
    names = simulated() | {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL):
        code = compile(block, f"<{page}>", "exec")
        if "SLURMCluster" in block:  # It would submit jobs, so only its syntax is checked.
            continue
        for key in re.findall(r'data_file\("(.*?)"', block):
            try:
                mcq.data_file(key)
            except mcq.InputError:
                pytest.skip(f"needs the data set {key} in $MCQ_DATA")
        if "replications.sqlite" in block:
            mcq.run("table1", where={"N": 100, "tau": 0.5}, methods="PQR", out=".")
        exec(code, names)
