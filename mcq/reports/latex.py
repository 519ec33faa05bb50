"""A run's table in LaTeX, with booktabs."""

import math
import warnings
from dataclasses import replace

from mcq.errors import McqWarning
from mcq.harness.summarise.results import RunRecord
from mcq.reports import captions
from mcq.reports.grid import Entry, Panel, arrange, resolve_layout
from mcq.reports.latex_text import escape_latex, unset_characters
from mcq.reports.tables import text_width

# What a page holds at footnote size.
_PAGE_CHARACTERS = 110
_PAGE_LINES = 52

_OPENING = r"""% Compile this file as it is, or input it into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\mcqopen{}\def\mcqclose{}%
\else
  \def\mcqopen{\documentclass{article}\usepackage{booktabs}\usepackage[margin=2cm]{geometry}%
    \pagestyle{empty}\begin{document}}\def\mcqclose{\end{document}}%
\fi
\mcqopen
\begin{center}
\footnotesize\setlength{\tabcolsep}{4pt}"""
_CLOSING = "\\end{center}\n\\mcqclose\n"


def latex(run: RunRecord) -> str:
    """The contents of ``table.tex``: a tabular for each block that fits on a page."""
    layout = resolve_layout(run)
    parts = [
        rf"\textbf{{{escape_latex(captions.title(run))}}}\par\nopagebreak",
        escape_latex(captions.subtitle(run, layout)) + r"\par\nopagebreak\medskip",
    ]
    for panel in arrange(run.results, layout):
        for block in panel.wrap(lambda block: text_width(block) <= _PAGE_CHARACTERS):
            parts += [_tabular(page) + r"\par\medskip" for page in _pages(block)]
    parts += [
        escape_latex(text) + r"\par" for text in (captions.legend(run), captions.verdict(run))
    ]
    source = "\n".join([_OPENING, *parts, _CLOSING])
    if unset := unset_characters(source):
        message = f"pdflatex has no font for {unset!r}, so table.tex shows code points instead."
        warnings.warn(message, McqWarning, stacklevel=2)
    return source


def _pages(panel: Panel) -> list[Panel]:
    pages = math.ceil(len(list(panel.lines())) / _PAGE_LINES)
    size = math.ceil(len(panel.rows) / pages)
    return [replace(panel, rows=panel.rows[i : i + size]) for i in range(0, len(panel.rows), size)]


def _tabular(panel: Panel) -> str:
    # Each column is two in LaTeX, so that the numbers line up whatever follows them.
    stubs, columns = len(panel.stub_names), len(panel.columns)
    lines = [r"\begin{tabular}{" + "l" * stubs + r"r@{\,}l" * columns + "}", r"\toprule"]
    if panel.title:
        lines += [_row([_span(panel.title, stubs + 2 * columns, "l")]), r"\midrule"]
    *outer, innermost = panel.headings()
    for level in outer:
        lines.append(_row([""] * stubs + [_span(text, 2 * span) for text, span in level]))
        rules, end = "", stubs
        for _, span in level:
            rules += rf"\cmidrule(lr){{{end + 1}-{end + 2 * span}}}"
            end += 2 * span
        lines.append(rules)
    names = [_span(text, 2) for text, _ in innermost]
    lines += [_row([*map(escape_latex, panel.stub_names), *names]), r"\midrule"]
    for line in panel.lines():
        if line.opens_group:
            lines.append(r"\addlinespace")
        lines.append(_row([*map(escape_latex, line.stub), *map(_entry, line.entries)]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _span(text: str, columns: int, alignment: str = "c") -> str:
    return rf"\multicolumn{{{columns}}}{{{alignment}}}{{{escape_latex(text)}}}"


def _entry(entry: Entry) -> str:
    return f"{entry.value} & {entry.aside}".replace("-", "$-$")


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
