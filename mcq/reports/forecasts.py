"""The report of ``mcq forecast``: a league table, the latest forecast and their charts."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcq.evaluation.accuracy import diebold_mariano
from mcq.evaluation.rearrangement import Rearrangement, rearrange
from mcq.evaluation.scores import check_loss
from mcq.evaluation.skew_t import SkewT
from mcq.reports.charts import draw_density, draw_forecasts, percent
from mcq.reports.sheets import as_text, date_labels, write_folder
from mcq.reports.text import count, label

BENCHMARK = "QAR"
TAIL = 0.05


def report(
    forecasts: Mapping[str, pd.DataFrame], target: pd.Series, steps: int, folder: str | Path
) -> tuple[str, list[str]]:
    """Write the files; return the text and their names. Each table's last row is the latest."""
    ordered = {name: rearrange(table) for name, table in forecasts.items()}
    lead, fan = next((name, each.values) for name, each in ordered.items())
    actual, dates = target.reindex(fan.index).dropna(), date_labels(fan.index)
    league, rows = _league(ordered, actual, steps), _long(ordered, target)
    latest = pd.DataFrame({name: each.values.iloc[-1] for name, each in ordered.items()}).T
    latest = latest.rename(columns=percent).rename_axis("method").reset_index()
    latest["crossings"] = [each.crossings.iloc[-1] for each in ordered.values()]
    crossed = ", ".join(f"{label(name)} {each.n_crossed}" for name, each in ordered.items())
    title = f"{target.name}: out-of-sample quantile forecasts by {lead}"
    about, tables, density = _density(fan.iloc[-1], str(target.name), f"{dates[-1]}, by {lead}")
    tables |= {"league": league, "backtest": rows[rows["actual"].notna()]}
    tables["latest"] = rows[rows["actual"].isna()].drop(columns="actual")
    chart = partial(draw_forecasts, quantiles=fan, actual=actual, title=title)
    text = [
        f"Backtest: {len(actual)} forecasts, for {dates[0]} to {dates[len(actual) - 1]}",
        as_text(league, {"quantile_r2": 3, "dm_pvalue": 3, "hit_rate": 3}),
        f"quantile_r2 and dm_pvalue (two-sided) are against {BENCHMARK}, the autoregression.",
        "hit_rate, the share of outcomes at or below the forecast, should be near the quantile.",
        f"Dates with crossed quantiles, of {len(fan)}, all rearranged: {crossed}.",
        f"\nLatest forecast, for {dates[-1]}",
        as_text(latest),
        f"\n{about}",
    ]
    return "\n".join(text), write_folder(folder, tables, {"fan": chart, "density": density})


def _league(ordered: Mapping[str, Rearrangement], actual: pd.Series, steps: int) -> pd.DataFrame:
    rows = []
    for level, usual in ordered[BENCHMARK].values.loc[actual.index].items():
        baseline = check_loss(actual, usual, level)
        for name, each in ordered.items():
            forecast = each.values.loc[actual.index, level]
            loss, skill, pvalue = check_loss(actual, forecast, level), np.nan, np.nan
            if name != BENCHMARK and baseline.any():
                skill = 1 - loss.sum() / baseline.sum()
                pvalue = diebold_mariano(loss, baseline, steps, correction=True).pvalue
            rows.append((level, name, loss.mean(), skill, pvalue, (actual <= forecast).mean()))
    columns = ["quantile", "method", "check_loss", "quantile_r2", "dm_pvalue", "hit_rate"]
    return pd.DataFrame(rows, columns=columns).sort_values(["quantile", "check_loss"])


def _long(ordered: Mapping[str, Rearrangement], target: pd.Series) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"forecast": values, "raw": each.raw[level]})
        .assign(method=name, quantile=level, actual=target)
        .rename_axis("date")
        for name, each in ordered.items()
        for level, values in each.values.items()
    ]
    table = pd.concat(parts).reset_index().sort_values("date", kind="stable")
    return table[["date", "method", "quantile", "forecast", "raw", "actual"]]


def _density(quantiles: pd.Series, name: str, which: str) -> tuple[str, dict[str, Any], Any]:
    """The words, tables and chart of the skew-t through one forecast."""
    if len(quantiles) < 4 or quantiles.nunique() == 1:
        words = "No density or expected shortfall: they need 4 or more quantiles, not all equal."
        return words, {"risk": None, "density": None}, None
    fit = SkewT.from_quantiles(quantiles.index.to_numpy(float), quantiles.to_numpy())
    edge, shortfall = float(fit.ppf(TAIL)), float(fit.expected_shortfall(TAIL))
    longrise = float(fit.longrise(1 - TAIL))
    grid = np.linspace(fit.ppf(0.003), fit.ppf(0.997), 400)
    curve = pd.Series(fit.pdf(grid), grid, name=name)
    risk = fit.summary().drop(columns="crossings")
    risk = risk.assign(tail=TAIL, expected_shortfall=shortfall, longrise=longrise)
    bounded = f"; at a bound: {fit.at_bound}" if fit.at_bound else ""
    words = (
        f"Skew-t for {label(which)}: location {fit.location:.4g}, scale {fit.scale:.4g}, "
        f"shape {fit.shape:.3g}, df {fit.df:.4g}\n"
        f"Fit error over {count(len(quantiles), 'quantile')}: {fit.fit_error:.2g}{bounded}\n"
        f"Expected shortfall (mean of the lowest {percent(TAIL)}): {shortfall:.4g}\n"
        f"Expected longrise (mean of the highest {percent(TAIL)}): {longrise:.4g}"
    )
    chart = partial(
        draw_density,
        curve=curve,
        quantiles=quantiles,
        tail=(TAIL, edge, shortfall),
        title=f"Forecast density for {which}",
    )
    points = pd.DataFrame({"value": grid, "density": curve.to_numpy()})
    return words, {"risk": risk, "density": points}, chart
