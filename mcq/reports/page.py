"""One HTML page over many runs, which needs no other file, no network and no script."""

import base64
import html
import json
import math
from collections.abc import Iterable, Sequence

from mcq.harness.summarise.published import AGREEMENT_LIMIT
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.summaries import incidents
from mcq.reports import captions, scorecard
from mcq.reports.grid import Entry, Line, Panel, arrange, resolve_layout
from mcq.reports.saved import read_figure
from mcq.reports.tables import text_width
from mcq.reports.text import count, label

_PAGE_CHARACTERS = 150
_STEPS = (2.0, AGREEMENT_LIMIT, 6.0)  # a cell darkens as |z| passes each

# Blue and orange stay apart under the common colour blindnesses, and every z is printed too.
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 1180px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
section { border-top: 1px solid #bbb; margin-top: 2.5em }
h2 { font-size: 1.25em } h3 { font-size: 1em; margin-bottom: .3em }
p, li { max-width: 62em } a { color: #0b5394 }
.quiet, .paper th, figcaption { color: #555; font-size: 13px }
.scroll { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums;
  white-space: nowrap; border-top: 2px solid; border-bottom: 2px solid }
caption { text-align: left; font-weight: 600 }
th, td { padding: 1px 8px; text-align: right }
thead th { text-align: center; border-bottom: 1px solid #888 }
tbody th, thead th.stub { text-align: left } tbody th { font-weight: 400 }
.scores thead th:not(.stub) { text-align: right }
.overview { white-space: normal; font-size: 14px; width: 100%; table-layout: fixed }
.overview tr > * { text-align: left; vertical-align: top; padding: 4px 8px }
.overview tbody tr { border-top: 1px solid #ccc } .overview tr > :first-child { width: 6em }
.standing { border-left: 4px solid #888; padding-left: 1em } .standing p { margin: .3em 0 }
td.value { padding-right: 2px } td.aside { padding-left: 2px; text-align: left }
.paper { font-style: italic } .group > * { border-top: 1px solid #ccc }
.total > * { font-weight: 700; border-bottom: 1px solid #ccc }
.key span { display: inline-block; padding: 1px 8px; border: 1px solid #ccc; color: #000 }
.below1 { background: #deebf7 } .below2 { background: #9ecae1 } .below3 { background: #5ba3d6 }
.above1 { background: #feebd0 } .above2 { background: #fdc27e } .above3 { background: #f0923b }
figure { margin: 1em 0 } img { max-width: min(100%, 900px) }
* { print-color-adjust: exact }
@media print { table, figure { break-inside: avoid } .scroll { overflow: visible } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(runs: Sequence[RunRecord]) -> str:
    """The scorecard, then each run's table, notes, failures and figures."""
    scored = scorecard.score(runs)
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>mcq report</title><style>{_STYLE}</style></head><body>",
        f'<h1 id="top">mcq report: {count(len(runs), "run")}</h1>',
    ]
    header, *rows = scorecard.overview(scored, _link, _text)
    head = "".join(_tag("th", text, "stub") for text in header)
    body = [f"<tr><th>{name}</th><td>{'</td><td>'.join(cells)}</td></tr>" for name, *cells in rows]
    parts += ["<h2>Scorecard</h2>", _table("", [f"<tr>{head}</tr>"], body, "overview")]
    parts.append(_tag("p", scorecard.RULES))
    for card in scorecard.cards(scored):
        parts += [_tag("h2", card.title), _scores(card), _tag("p", card.explanation)]
    for each in scored:
        parts += [f'<section id="{each.anchor}">', *_section(each), "</section>"]
    return "\n".join([*parts, "</body></html>\n"])


def _link(text: str, to: scorecard.Scored) -> str:
    return f'<a href="#{to.anchor}">{_text(text)}</a>'


def _scores(card: scorecard.Card) -> str:
    first, *middle, last = card.header
    head = _tag("th", first, "stub") + _tags("th", middle) + _tag("th", last, "stub")
    rows = []
    for each, (name, *cells) in card.rows:
        opening = "<tr>" if each else '<tr class="total">'
        stub = _link(name, each) if each else _text(name)
        mark = _link(each.standing.mark, each) if each else ""
        rows.append(f"{opening}<th>{stub}</th>{_tags('td', cells)}<th>{mark}</th></tr>")
    return _table("", [f"<tr>{head}</tr>"], rows, "scores")


def _section(scored: scorecard.Scored) -> list[str]:
    run, (mark, reasons) = scored.run, scored.standing
    layout = resolve_layout(run)
    parts = [
        _tag("h2", captions.title(run)),
        _tag("p", captions.subtitle(run, layout), "quiet"),
        f'<div class="standing">{_tag("h3", mark.capitalize())}{_tags("p", reasons)}</div>',
        _tag("p", captions.verdict(run)),
    ]
    if run.results["z"].notna().any():
        parts.append(_key())
    for panel in arrange(run.results, layout):
        parts += map(_panel, panel.wrap(lambda block: text_width(block) <= _PAGE_CHARACTERS))
    parts.append(_tag("p", captions.legend(run), "quiet"))
    if notes := captions.notes(run):
        parts += ["<h3>Notes</h3>", _tags("p", notes)]
    if trouble := _trouble(run):
        parts += ["<h3>Failures and warnings</h3>", f"<ul>{_tags('li', trouble)}</ul>"]
    for name in run.info["figures"]:
        source = "data:image/png;base64," + base64.b64encode(read_figure(run, name)).decode()
        image = f'<img alt="{_text(name)}" src="{source}">'
        parts.append(f"<figure>{image}{_tag('figcaption', name)}</figure>")
    return [*parts, f'<p class="quiet">{_text(_origin(run))} <a href="#top">Scorecard</a></p>']


def _panel(panel: Panel) -> str:
    # Each column is two, so that the numbers line up whatever follows them.
    levels, head = panel.headings(), []
    for level in levels:
        names = panel.stub_names if level is levels[-1] else [""] * len(panel.stub_names)
        cells = [_tag("th", name, "stub") for name in names]
        cells += [f'<th colspan="{2 * span}">{_text(text)}</th>' for text, span in level]
        head.append(f"<tr>{''.join(cells)}</tr>")
    return _table(panel.title, head, map(_line, panel.lines()), "results")


def _line(line: Line) -> str:
    kind = ' class="paper"' if line.is_paper else ' class="group"' if line.opens_group else ""
    return f"<tr{kind}>{_tags('th', line.stub)}{''.join(map(_entry, line.entries))}</tr>"


def _entry(entry: Entry) -> str:
    shade = _shade(entry.z)
    return _tag("td", entry.value, f"value {shade}") + _tag("td", entry.aside, f"aside {shade}")


def _shade(z: float) -> str:
    step = 0 if math.isnan(z) else sum(abs(z) > limit for limit in _STEPS)
    return f"{'above' if z > 0 else 'below'}{step}" if step else ""


def _key() -> str:
    near, limit, far = (f"{step:g}" for step in _STEPS)
    swatches = {
        "below3": f"z < -{far}",
        "below2": f"-{far} to -{limit}",
        "below1": f"-{limit} to -{near}",
        "": f"-{near} to {near}, or no z",
        "above1": f"{near} to {limit}",
        "above2": f"{limit} to {far}",
        "above3": f"z > {far}",
    }
    spans = "".join(_tag("span", text, shade) for shade, text in swatches.items())
    return f'<p class="key quiet">Below the paper {spans} above the paper</p>'


def _trouble(run: RunRecord) -> list[str]:
    counts = incidents(run)
    return [
        *(f"{name}: {count(n, 'failure')}" for name, n in counts["failures_by_method"].items()),
        *(f"{kind}: {count(n, 'warning')}" for kind, n in counts["warnings_by_kind"].items()),
        *(f"The figure {name} was not drawn: {e}" for name, e in run.info["figure_errors"].items()),
    ]


def _origin(run: RunRecord) -> str:
    """Where the run came from, with the options that changed its design."""
    facts = [f"{name} {run.info[name]}" for name in ("seed", "finished") if name in run.info]
    if isinstance(options := run.info.get("options"), dict):
        chosen = [name for name in ("dgp", "where", "set", "cap") if options.get(name)]
        facts += [f"{name} {json.dumps(options[name], ensure_ascii=False)}" for name in chosen]
    return "; ".join([f"Folder {run.folder}", *facts]) + "."


def _table(caption: str, head: Iterable[str], body: Iterable[str], kind: str) -> str:
    opening = f'<div class="scroll"><table class="{kind}">{caption and _tag("caption", caption)}'
    return "\n".join(
        [opening, "<thead>", *head, "</thead><tbody>", *body, "</tbody></table></div>"]
    )


def _tag(name: str, text: str, classes: str = "") -> str:
    attribute = f' class="{classes.strip()}"' if classes else ""
    return f"<{name}{attribute}>{_text(text)}</{name}>"


def _tags(name: str, texts: Iterable[str]) -> str:
    return "".join(_tag(name, text) for text in texts)


def _text(text: str) -> str:
    return html.escape(label(text))
