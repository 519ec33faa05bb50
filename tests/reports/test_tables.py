import re
import shutil
import subprocess
from itertools import product

import pytest
from toy_runs import published_file, toy_run, values

import mcq
from mcq.reports.latex import latex
from mcq.reports.tables import markdown, terminal


def test_a_small_table_in_full(tmp_path):
    path = published_file(tmp_path, "N,method,metric,published", "20,Z,m,2.5", "20,A,m,30")
    groups = [
        values({"N": 20}, "Z", m=[1, 3]),
        values({"N": 20}, "A", m=[10, 12], failures=1, warnings={"Slow": 2}),
        values({"N": 10}, "Z", m=[-1, -2]),
        values({"N": 10}, "A", failures=3),
    ]
    lines = repr(toy_run(groups, published=path)).splitlines()
    assert [line.split() for line in lines[3:8] if "---" not in line] == [
        ["N", "Z", "A"],
        ["20", "2.0", "(1.0)", "11.0", "(1.0)!"],
        ["paper", "2.5", "[-0.5]", "30.0", "[-18.8]*"],
        ["10", "-1.5", "(0.5)", "n/a", "!"],
    ]
    assert lines[-1] == (
        "1 of 2 values (50.0%) within 3 standard errors of the paper, mean absolute gap 9.75; "
        "4 failures (A: 4), 2 warnings."
    )


@pytest.mark.parametrize(
    "layout",
    [
        None,
        mcq.Layout(rows=("tau",), columns=("N", "method", "metric")),
        mcq.Layout(rows="method", columns="gone", panels=("N",), digits={"a": 3}),
        mcq.Layout(columns=("tau", "N")),
        mcq.Layout(panels=("N", "tau", "method", "metric")),
    ],
)
def test_every_value_appears_once_within_the_width(layout):
    cells = product([200, 100], [0.9, 0.1, 0.5], "ABCD")
    groups = [
        values({"N": N, "tau": tau}, method, a=[1000 + i] * 2, b=[1100 + i] * 2)
        for i, (N, tau, method) in enumerate(cells)
    ]
    run = toy_run(groups, layout=layout)
    expected = [*range(1000, 1024), *range(1100, 1124)]
    for text in terminal(run), markdown(run), latex(run):
        assert sorted(map(int, re.findall(r"\b1\d{3}\b", text))) == expected
    assert max(map(len, terminal(run, width=80).splitlines())) <= 80


def test_a_layout_places_each_name_once():
    with pytest.raises(mcq.InputError, match="tau"):
        mcq.Layout(rows=("tau",), columns=("tau",))


def test_names_stay_text_in_markdown():
    text = markdown(toy_run([values({"N": 1}, "a|b <i>*c*\n[d](e)", m=[1, 2])]))
    assert r"| a\|b &lt;i&gt;\*c\* \[d\](e) |" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("main", ["table.tex", "paper.tex"])
def test_latex_compiles_alone_and_within_a_paper(tmp_path, main):
    names = ["a_b & 50%", r"\undefined{#~^", "[x]", "*y", "λ é ő ą <|>"]
    groups = [values({"a_&": a, "b": b}, b, m=[1, 2]) for a, b in product(names, names[:2])]
    layout = mcq.Layout(rows="a_&", columns=("b", "method"), panels="metric")
    run = toy_run(groups, title=names[0], layout=layout)
    (tmp_path / "table.tex").write_text(latex(run), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}"
        r"\begin{document}\input{table}\typeout{the paper goes on}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", main]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert ("the paper goes on" in done.stdout) == (main == "paper.tex")
