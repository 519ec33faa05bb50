"""A forecast as one HTML page, which needs no other file, no network and no script."""

import base64
import html
from collections.abc import Iterable, Mapping

import pandas as pd

from mcq.forecasting.methods import BENCHMARK
from mcq.forecasting.result import Forecast
from mcq.reports.forecasts import terminal
from mcq.reports.sheets import as_cells
from mcq.reports.text import label

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 860px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #bbb }
summary { cursor: pointer; font-weight: 600; margin-top: .5em }
.quiet { color: #555; font-size: 13px }
.caution { background: #feebd0; border-left: 4px solid #d55e00; padding: .6em 1em }
.scroll { overflow-x: auto; margin: 1em 0 } img { max-width: 100% }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums;
  white-space: nowrap; border-block: 2px solid }
th, td { padding: 2px 12px; text-align: right } thead th { border-bottom: 1px solid #888 }
.words { text-align: left } .lead { background: #deebf7 }
@media print { table, img { break-inside: avoid } h2 { break-after: avoid } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DESCRIPTIONS = {
    "fan": "Fan chart of the forecast quantiles",
    "backtest": "Fan chart of the backtest",
    "density": "Density of the latest forecast",
    "probability": "Probability of an outcome below the threshold",
    "drivers": "Contributions to the tail quantile and to its change",
    "calibration": "Hit rates against their levels",
}


def page(result: Forecast, pictures: Mapping[str, bytes]) -> str:
    """``pictures`` are the charts as PNG, by name."""

    def picture(name: str) -> str:
        if name not in pictures:
            return ""
        source = "data:image/png;base64," + base64.b64encode(pictures[name]).decode()
        return f'<img alt="{_DESCRIPTIONS[name]}" src="{source}">'

    title = _text(f"Forecast of {result.target.name}")
    calibration = result.calibration.set_index("horizon")
    sections = {
        "Verdict": [
            *(f'<p class="caution">{_text(each)}</p>' for each in result.cautions),
            _by_horizon({h: _list(sentences) for h, sentences in result.verdict.items()}),
        ],
        "Fan": [picture("fan"), _table(result.outlook()), picture("backtest")],
        "Density": [picture("density"), _note(terminal.density(result)), picture("probability")],
        "Drivers": [picture("drivers"), _drivers(result)],
        "Calibration": [
            picture("calibration"),
            _by_horizon({h: _table(calibration.loc[[h]]) for h in result.horizons}),
        ],
        "League table": [_by_horizon({h: _league(result, h) for h in result.horizons})],
    }
    if notes := [each[0].upper() + each[1:] for each in result.warnings] + result.notes:
        sections["Notes"] = [_list(notes)]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _note(result.description),
    ]
    for heading, content in sections.items():
        anchor = heading.split()[0].lower()
        parts += [f'<section id="{anchor}"><h2>{heading}</h2>', *content, "</section>"]
    return "\n".join([*parts, "</body></html>\n"])


def _drivers(result: Forecast) -> str:
    if result.drivers is None:
        return _note(f"{result.method} is not a linear model, so it has no drivers.")
    tables = {h: terminal.drivers_table(result.drivers, h) for h in result.horizons}
    key = (
        "Each series counts by its slope and its distance from its mean; the baseline is the "
        "forecast with all at their means. A change includes the effect of refitting. These are "
        "accounts of the forecast, and not causes."
    )
    return _by_horizon({h: _note(head) + _table(t) for h, (head, t) in tables.items()}) + _note(key)


def _league(result: Forecast, horizon: int) -> str:
    ranking, league = (
        table[table["horizon"] == horizon].drop(columns="horizon")
        for table in (result.ranking, result.league)
    )
    ranking["included"] = ranking["included"].map({True: "yes", False: "no"})
    about = (
        f"{terminal.backtest_span(result, horizon)}. Over all quantiles, with the loss relative to "
        f"{BENCHMARK} and the model confidence set:"
    )
    parts = [
        _note(about),
        _table(ranking, {"relative_loss": 3, "mcs_pvalue": 3}, result.method),
        _note(" ".join(["By quantile.", *terminal.LEAGUE_KEY])),
        _table(league, terminal.LEAGUE_DECIMALS, result.method),
    ]
    return "\n".join(parts)


def _by_horizon(contents: Mapping[int, str]) -> str:
    """The first horizon is open, and the others fold."""
    if len(contents) == 1:
        return "".join(contents.values())
    return "\n".join(
        f"<details{'' if k else ' open'}><summary>Horizon {horizon}</summary>{content}</details>"
        for k, (horizon, content) in enumerate(contents.items())
    )


def _table(table: pd.DataFrame, decimals: Mapping[str, int] | None = None, lead: str = "") -> str:
    kinds = [' class="words"' * (dtype.kind not in "fiu") for dtype in table.dtypes]

    def row(tag: str, cells: Iterable[str], marked: bool = False) -> str:
        inner = (f"<{tag}{kind}>{_text(c)}</{tag}>" for kind, c in zip(kinds, cells, strict=True))
        return ('<tr class="lead">' if marked else "<tr>") + "".join(inner) + "</tr>"

    marks = table["method"] == lead if lead else [False] * len(table)
    cells = as_cells(table, decimals).to_numpy()
    body = "\n".join(row("td", each, mark) for each, mark in zip(cells, marks, strict=True))
    head = f"<thead>{row('th', table.columns)}</thead>"
    return f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div>'


def _list(sentences: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{_text(each)}</li>" for each in sentences) + "</ul>"


def _note(text: str) -> str:
    return '<p class="quiet">' + "<br>".join(map(_text, text.split("\n"))) + "</p>"


def _text(text: str) -> str:
    return html.escape(label(text))
