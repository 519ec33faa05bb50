"""A run's table for the terminal and in Markdown."""

from mcq.harness.summarise.results import RunRecord
from mcq.reports import captions
from mcq.reports.grid import Panel, arrange, heading, resolve_layout
from mcq.reports.text import escape_markdown, markdown_table

_GAP = "  "


def terminal(run: RunRecord, width: int = 120) -> str:
    """The table in the paper's layout, wrapped to ``width``, then one line on agreement."""
    layout = resolve_layout(run)
    parts = ["\n".join(filter(None, [captions.title(run), captions.subtitle(run, layout)]))]
    for panel in arrange(run.results, layout):
        for block in panel.wrap(lambda block: text_width(block) <= width):
            parts.append("\n".join(([block.title] if block.title else []) + _text_lines(block)))
    parts.append("\n".join(filter(None, [captions.legend(run), captions.verdict(run)])))
    return "\n\n".join(parts)


def markdown(run: RunRecord) -> str:
    """The contents of ``table.md``."""
    layout = resolve_layout(run)
    parts = [f"# {escape_markdown(captions.title(run))}"]
    parts.append(escape_markdown(captions.subtitle(run, layout)))
    for panel in arrange(run.results, layout):
        if panel.title:
            parts.append(f"## {escape_markdown(panel.title)}")
        parts.append(_markdown_table(panel))
    closing = [captions.legend(run), captions.verdict(run), *captions.notes(run)]
    return "\n\n".join(filter(None, [*parts, *map(escape_markdown, closing)])) + "\n"


def text_width(panel: Panel) -> int:
    """How many characters wide a panel is in plain text."""
    return max(map(len, _text_lines(panel)))


def _text_lines(panel: Panel) -> list[str]:
    lines, levels = list(panel.lines()), panel.headings()
    columns = []
    for entries in zip(*(line.entries for line in lines), strict=True):
        left = max(len(entry.value) for entry in entries)
        right = max(len(entry.aside) for entry in entries)
        pad = " " if right else ""
        columns.append([e.value.rjust(left) + pad + e.aside.ljust(right) for e in entries])
    widths = [len(column[0]) for column in columns]
    for level in reversed(levels):
        end = 0
        for text, span in level:
            end += span
            widths[end - 1] += max(0, len(text) - _span_width(widths[end - span : end]))

    stubs = [panel.stub_names, *(line.stub for line in lines)]
    stub_widths = [max(map(len, texts)) for texts in zip(*stubs, strict=True)]

    def join(stub: tuple[str, ...], cells: list[str]) -> str:
        return _GAP.join([*map(str.ljust, stub, stub_widths), *cells]).rstrip()

    text_lines = []
    for level in levels:
        innermost = level is levels[-1]
        cells, end = [], 0
        for text, span in level:
            end += span
            room = _span_width(widths[end - span : end])
            ruled = not innermost and len(text) + 4 <= room
            cells.append(f" {text} ".center(room, "-") if ruled else text.center(room))
        text_lines.append(join(panel.stub_names if innermost else ("",) * len(stub_widths), cells))
    text_lines.append("-" * _span_width(stub_widths + widths))
    for i, line in enumerate(lines):
        if line.opens_group:
            text_lines.append("")
        cells = [column[i].center(width) for column, width in zip(columns, widths, strict=True)]
        text_lines.append(join(line.stub, cells))
    return text_lines


def _span_width(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _markdown_table(panel: Panel) -> str:
    names = [
        ", ".join(filter(None, map(heading, panel.layout.columns, column))) or "estimate"
        for column in panel.columns
    ]
    header, rows = [escape_markdown(text) for text in (*panel.stub_names, *names)], []
    for line in panel.lines(repeat_labels=True):
        cells = [
            f"{entry.value} {entry.aside}".strip().replace("*", r"\*") for entry in line.entries
        ]
        rows.append([*map(escape_markdown, line.stub), *cells])
    return markdown_table(header, rows, [False] * len(panel.stub_names) + [True] * len(names))
