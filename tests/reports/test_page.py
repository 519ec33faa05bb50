import html
import json
import os
import re
import shutil
import subprocess

import pytest
from toy_runs import published_file, toy_run, values

import mcq
from mcq.cli import main
from mcq.harness.summarise.published import read_published
from mcq.reports.files import write_run
from mcq.reports.latex import latex
from mcq.reports.saved import read_run
from mcq.reports.tables import markdown

SCRIPT, ODD = "<script>document.title='ran'</script>", "a_b & 50%"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture
def runs(tmp_path):
    """A simulation with z of 0, 18.8 and -18.8, and an application with a gap of 0.25."""
    lines = ["method,metric,published", f"{SCRIPT},m,11.0", f"{ODD},m,-8.0", "=1+1,m,30.0"]
    cell = {"rho": 0.0, "code": "007"}
    groups = [values(cell, name, m=[10, 12]) for name in (SCRIPT, ODD)]
    groups.append(values(cell, "=1+1", m=[10, 12], failures=2, warnings={"<b>Slow": 1}))
    declared = {"title": SCRIPT, "notes": [ODD], "published": published_file(tmp_path, *lines)}
    write_run(toy_run(groups, tmp_path / "runs/a", name="mine.table1", **declared))
    path = published_file(tmp_path, lines[0], "A,m,1.50")
    write_run(toy_run([values(cell, m=[1.25])], tmp_path / "runs/b", name=ODD, published=path))
    return tmp_path / "runs"


def report(folder):
    return main(["report", str(folder), "--out", str(folder / "page.html")])


def change_record(folder, **fields):
    path = folder / "run.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **fields}))


def test_a_saved_run_gives_the_same_tables(runs):
    for folder in runs.iterdir():
        assert markdown(read_run(folder)) == (folder / "table.md").read_text()
        assert latex(read_run(folder)) == (folder / "table.tex").read_text()


def test_the_scorecard_keeps_simulations_from_applications(runs, capsys):
    shutil.copytree(runs / "a", runs / "c")
    change_record(runs / "c", experiment="mine.table2")
    (runs / "d").mkdir()
    (runs / "d/replications.sqlite").touch()
    assert main(["report", str(runs), str(runs / "a"), "--scorecard"]) == 0
    printed = capsys.readouterr()
    simulations, applications = printed.out.split("## Data applications")
    assert "| mine.table1 | 2 to 4 | 3 | 1 | 33.3% | 18.8 | 2 |" in simulations
    assert "| **All of mine** | **2 to 4** | **6** | **2** | **33.3%** |" in simulations
    assert "| a_b &amp; 50% | 1 | 0.25 | 0.25 | 0 |" in applications
    assert f"{runs / 'd'} is left out" in printed.err


def test_cells_are_shaded_by_z_and_failures_are_listed(runs):
    assert report(runs) == 0
    page = (runs / "page.html").read_text()
    shades = re.findall(r'class="value ?(\w*)">11.0<', page)
    assert shades[:3] == ["", "above3", "below3"]
    assert "<li>=1+1: 2 failures</li><li>&lt;b&gt;Slow: 1 warning</li>" in page


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda a: (a / "run.json").unlink(), "no finished run"),
        (lambda a: (a / "run.json").write_text('{"exp'), "as JSON"),
        (lambda a: (a / "run.json").write_text("[]"), "not written by mcq"),
        (lambda a: change_record(a, notes=[1]), "'notes' is missing or damaged"),
        (lambda a: change_record(a, layout={"rows": 3}), "damaged layout"),
        (lambda a: change_record(a, agreement={"compared": 4}), "cut short"),
        (lambda a: change_record(a, rows=4), "cut short"),
        (lambda a: change_record(a, figures=["gone"]), "gone.png is missing"),
        (lambda a: change_record(a, figures=["../b/x"]), "no plain file name"),
        (lambda a: (a / "results.csv").unlink(), "no such file"),
        (lambda a: (a / "results.csv").write_text("a,b\n1,2\n"), "lacks the column"),
        (lambda a: os.truncate(a / "results.csv", 100), "line 2"),
    ],
)
def test_a_damaged_folder_is_named(runs, capsys, damage, message):
    damage(runs / "a")
    assert report(runs / "a") == 2
    error = capsys.readouterr().err
    assert message in error
    assert str(runs / "a") in error
    assert not (runs / "a/page.html").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Table 1\n\ntau , method,metric,published,\n0.1 ,A ,m,\N{MINUS SIGN}2.50,\n", "utf-8-sig"),
        ("tau;method;metric;published\r\n0,1;A;m;-2,50\r\n", "utf-8"),
        ("tau\tmethod\tmetric\tpublished\n0.1\tA\tm\t-2.50\n", "utf-16"),
    ],
)
def test_published_values_as_spreadsheets_save_them(tmp_path, text, encoding):
    (path := tmp_path / "paper.csv").write_bytes(text.encode(encoding))
    assert read_published(path) == [
        {"tau": "0.1", "method": "A", "metric": "m", "published": "-2.50"}
    ]


def test_an_unquoted_decimal_comma_is_not_cut_off(tmp_path):
    with pytest.raises(mcq.InputError, match="line 2: 4 cells"):
        read_published(published_file(tmp_path, "method,metric,published", "A,m,2,5"))


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_the_page_in_a_browser(runs, tmp_path):
    from matplotlib.image import imread, imsave

    imsave(runs / "a/plot.png", [[[1.0, 0.0, 1.0]] * 40] * 40)
    change_record(runs / "a", figures=["plot"])
    assert report(runs) == 0
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    flags += "--disable-background-networking --disable-component-update --window-size=1200,2000"
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command += ["--dump-dom", f"--screenshot={tmp_path / 'shot.png'}"]
    command.append((runs / "page.html").as_uri())
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>mcq report</title>" in dom
    assert "<script" not in dom
    assert all(f">{html.escape(name, quote=False)}</th>" in dom for name in (SCRIPT, ODD))
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', dom))
    pixels = (imread(tmp_path / "shot.png")[..., :3] * 255).round()
    for colour in ([255, 0, 255], [0x5B, 0xA3, 0xD6], [0xF0, 0x92, 0x3B]):  # figure and shades
        assert (pixels == colour).all(axis=-1).sum() > 1000
