"""A user's text stays that text, in every output."""

import os
import shutil
import subprocess
import sys
import unicodedata

import pytest
from toy_runs import toy_run, values

import mcq
from mcq.reports import latex_text
from mcq.reports.figures import render
from mcq.reports.latex import latex
from mcq.reports.latex_text import escape_latex, unset_characters
from mcq.reports.tables import markdown

PLUGIN = """
import mcq

mcq.dgp("tiny")(lambda rng: mcq.Sample(y=rng.random(2)))
mcq.method("Erdős", lambda y: {"τ": y[0]})
mcq.experiment("tiny", title="τ", dgp="tiny", design={"k": ["ą"]}, methods=["Erdős"], reps=2)
"""
COMMANDS = """
import sys
from mcq.cli import main

for words in sys.argv[1:]:
    sys.stdout.reconfigure(encoding="cp1252", errors="strict")
    assert main(words.split()) == 0
    print("\\f")
"""


def test_commands_print_any_text_to_a_windows_redirect(tmp_path):
    (tmp_path / "tiny.py").write_text(PLUGIN, encoding="utf-8")
    commands = ["run tiny --jobs 1 --out out", "show tiny", "list"]
    commands = [*(f"{words} --plugins tiny.py" for words in commands), "export out"]
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS, *commands],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    printed = done.stdout.decode().split("\f")[:-1]
    assert [("Erdős" in each and "τ" in each) for each in printed] == [True] * len(commands)


@pytest.mark.parametrize(
    ("note", "written"),
    [
        ("- a list", r"\- a list"),
        ("+ a list", r"\+ a list"),
        ("1. a list", r"1\. a list"),
        ("2019) a list", r"2019\) a list"),
        ("---", r"\---"),
        ("# a heading", r"\# a heading"),
        ("    > a quotation", "&gt; a quotation"),
        ("-1.5 is a number", "-1.5 is a number"),
    ],
)
def test_a_note_stays_a_paragraph(note, written):
    assert markdown(toy_run([values({}, m=[1, 2])], notes=[note])).endswith(f"\n\n{written}\n")


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("ő", r"\H{o}"),
        ("o\u030b", r"\H{o}"),
        ("ą", r"{\fontencoding{T1}\selectfont \k{a}}"),
        ("ș", r"\textcommabelow{s}"),
        ("β\u0302", r"$\hat{\beta}$"),
        ("CO₂", r"CO\textsubscript{2}"),
        ("≠", r"$\neq$"),
    ],
)
def test_latex_spells_letters_out(text, written):
    assert escape_latex(text) == written


def test_a_script_that_pdflatex_lacks_is_warned_of():
    with pytest.warns(mcq.McqWarning, match="no font for '中'"):
        assert "U+4E2D" in latex(toy_run([values({}, "中", m=[1, 2])]))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_everything_that_is_spelt_out(tmp_path):
    blocks = [*range(0x20, 0x400), *range(0x1E00, 0x2300), *range(0xFB00, 0xFB07)]
    known = [c for c in map(chr, blocks) if c.isprintable() and not unicodedata.combining(c)]
    known = [c for c in known if not unset_characters(escape_latex(c))]
    assert set("őąęěřůşğİđþīėệ€…") | set(latex_text._MATHEMATICS) <= set(known)
    lines = "\n".join(map(escape_latex, known))
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{lines}\end{{document}}", encoding="utf-8"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in (tmp_path / "all.log").read_text(errors="replace")


def test_dollars_in_a_wrapped_title_are_dollars():
    groups = [values({"k": k, "panel": "US$ 5% vs A$"}, m=[1, 2]) for k in (1, 2)]
    assert render(mcq.line_figure("k", columns="panel"), toy_run(groups))["png"]

    def titled(wrap, figure):
        figure.suptitle(r"US$ 5% vs A$, \$", wrap=wrap)

    assert render(titled, True)["png"] == render(titled, False)["png"]
