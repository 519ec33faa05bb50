import csv
import json
import subprocess
import sys
from itertools import product

import pytest
from matplotlib.figure import Figure
from toy_runs import toy_run, values

import mcq
from mcq.reports.files import write_run


def sloped(**axes):
    cells = [dict(zip(axes, cell, strict=True)) for cell in product(*axes.values())]
    return [values(cell, method, m=[cell["x"], cell["x"] + 2]) for cell in cells for method in "AB"]


def test_the_files_are_complete_and_the_same_every_time(tmp_path):
    run = toy_run(sloped(x=[0, 1]), tmp_path, figures={"f": mcq.line_figure("x")}, notes="Note.")
    write_run(run)
    first = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert set(first) == {"results.csv", "table.md", "table.tex", "run.json", "f.png", "f.pdf"}
    record = json.loads(first["run.json"])
    assert (record["seed"], record["figures"], record["notes"]) == (7, ["f"], ["Note."])
    assert record["layout"]["rows"] == ["x"]
    write_run(run)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == first


def test_a_figure_that_raises_costs_only_itself(tmp_path):
    (tmp_path / "bad.png").write_text("from an earlier run")
    figures = {"bad": lambda run, figure: 1 / 0, "good": lambda run, figure: None}
    with pytest.warns(mcq.McqWarning, match="'bad'.*ZeroDivisionError"):
        write_run(toy_run(sloped(x=[0]), tmp_path, figures=figures))
    assert list(json.loads((tmp_path / "run.json").read_text())["figure_errors"]) == ["bad"]
    assert [path.name for path in tmp_path.glob("*.png")] == ["good.png"]


def test_names_are_not_spreadsheet_formulas(tmp_path):
    write_run(toy_run([values({"x": -1, "@y": "-a"}, "=1+1", m=[-2, -2])], tmp_path))
    header, row = csv.reader((tmp_path / "results.csv").read_text().splitlines())
    assert header[1] == "'@y"
    assert row == ["-1", "'-a", "'=1+1", "m", "-2.0", "0.0", "2", "0", "", ""]


def test_a_folder_that_cannot_be_written_is_the_users_mistake(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(mcq.InputError, match="Cannot write"):
        write_run(toy_run(sloped(x=[0]), tmp_path / "file"))


def test_a_line_figure_gives_an_undeclared_axis_its_own_facets():
    figure = Figure(layout="constrained")
    run = toy_run(sloped(x=[3, 1], tau=[0.5], df=[2, 5]))
    mcq.line_figure("x", rows="gone", columns="tau")(run, figure)
    assert [axes.get_title() for axes in figure.axes] == ["df = 2, tau = 0.5", "df = 5, tau = 0.5"]
    lines = [bars.lines[0].get_xydata().tolist() for bars in figure.axes[0].containers]
    assert lines == [[[1, 2], [3, 4]]] * 2


def test_declaring_a_layout_and_a_figure_loads_nothing_heavy():
    code = (
        "import sys, mcq; mcq.Layout(); mcq.line_figure('x');"
        "assert not {'matplotlib', 'numba', 'pandas', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
