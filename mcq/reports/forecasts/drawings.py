"""The charts of a forecast. Those of one horizon show the first."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mcq.evaluation.skew_t import SkewT
from mcq.forecasting.drivers import BASELINE
from mcq.forecasting.result import Forecast
from mcq.forecasting.words import percent, significant
from mcq.reports.charts import fan_chart, legend_below, tint
from mcq.reports.text import label

MOST_DRIVERS = 12
_LONGEST_NAME = 32


def charts(result: Forecast) -> dict[str, Callable[[Figure], None] | None]:
    """By file name; None where the result has nothing to draw."""
    several, horizon = len(result.horizons) > 1, result.horizons[0]

    def of(
        draw: Callable[..., None], table: pd.DataFrame | None
    ) -> Callable[[Figure], None] | None:
        rows = None if table is None else table[table["horizon"] == horizon]
        return None if rows is None or rows.empty else partial(draw, result, rows)

    backtest = of(_backtest, result.backtest)
    return {
        "fan": partial(_future, result) if several else backtest,
        "backtest": backtest if several else None,
        "density": of(_density, result.density),
        "probability": of(_probability, result.probability),
        "drivers": of(_drivers, result.drivers),
        "calibration": partial(_calibration, result),
    }


def largest_drivers(table: pd.DataFrame) -> pd.DataFrame:
    """By driver: those that matter most for the level or the change, the rest, and the baseline."""
    table = table.set_index("driver")[["contribution", "change"]]
    baseline, parts = table.loc[[BASELINE]], table.drop(BASELINE)
    parts = parts.iloc[np.argsort(-parts.abs().max(axis=1).to_numpy(), kind="stable")]
    if len(parts) > MOST_DRIVERS + 1:
        rest = parts.iloc[MOST_DRIVERS:].sum().to_frame(f"({len(parts) - MOST_DRIVERS} others)").T
        parts = pd.concat([parts.iloc[:MOST_DRIVERS], rest])
    return pd.concat([parts, baseline]).rename_axis("driver")


def _backtest(result: Forecast, rows: pd.DataFrame, figure: Figure) -> None:
    fan, name = result.quantiles(), label(result.target.name)
    ax = fan_chart(fan, rows.groupby("date")["actual"].first(), figure.subplots())
    latest = fan.iloc[-1]
    ax.plot([latest.name] * len(latest), latest, "_-", color="C1", ms=7, label="Latest forecast")
    title = f"{name}: out-of-sample quantile forecasts by {label(result.method)}"
    ax.set(title=title + _at_horizon(result), ylabel=_outcome(result))
    legend_below(ax)


def _future(result: Forecast, figure: Figure) -> None:
    """The fan opens from the last outcome, and dots mark the horizons that were forecast."""
    ahead = result.term_structure.set_axis(result.latest.groupby("horizon")["date"].max())
    past, fan = result.target.iloc[-max(2 * result.horizons[-1], 16) :], ahead
    if not result.average:
        fan = pd.concat([pd.DataFrame(past.iloc[-1], past.index[-1:], ahead.columns), ahead])
    ax = fan_chart(fan, past, figure.subplots())
    ax.plot(ahead.index, ahead.to_numpy(), ".", color=tint(1), ms=3)
    what = "its mean up to each date" if result.average else "the outlook"
    name = label(result.target.name)
    ax.set(title=f"{name}: {what}, by {label(result.method)}", ylabel=name)
    dates = result.dates.loc[past.index[0] :]
    ticks = dates.iloc[:: -(len(dates) // 7 + 1)]
    ax.set_xticks(ticks.index, ticks)


def _density(result: Forecast, rows: pd.DataFrame, figure: Figure) -> None:
    assert result.risk is not None
    ax, fit, quantiles = figure.subplots(), result.risk.iloc[0], result.quantiles().iloc[-1]
    edge = SkewT(*fit[["location", "scale", "shape", "df"]]).ppf(fit["tail"])
    ax.plot(rows["value"], rows["density"], label="Skew-t")
    left, shortfall = rows[rows["value"] <= edge], fit["expected_shortfall"]
    worst = f"Worst {percent(fit['tail'])}"
    ax.fill_between(left["value"], left["density"], color="C1", alpha=0.3, lw=0, label=worst)
    ax.axvline(
        shortfall, color="C1", ls="--", label=f"Expected shortfall, {significant(shortfall)}"
    )
    ax.plot(quantiles, 0 * quantiles, "k^", ms=5, clip_on=False, label="Quantile forecasts")
    title = f"Forecast density for {result.dates[quantiles.name]}, by {label(result.method)}"
    ax.set(title=title, xlabel=_outcome(result), ylabel="Density", ylim=(0, None))
    legend_below(ax)


def _probability(result: Forecast, rows: pd.DataFrame, figure: Figure) -> None:
    ax, threshold, latest = figure.subplots(), rows["threshold"].iloc[0], rows.iloc[-1]
    ax.plot(rows["date"], rows["probability"], label="Probability")
    below = rows["date"][rows["actual"] < threshold]
    ax.plot(below, np.zeros(len(below)), "k|", ms=8, clip_on=False, label="The outcome was below")
    words = f"Latest, {latest['probability']:.1%}"
    ax.plot([latest["date"]], [latest["probability"]], "o", color="C1", clip_on=False, label=words)
    title = f"Probability that {_outcome(result)} is below {threshold:g}{_at_horizon(result)}"
    ax.set(title=title, ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(ax)


def _drivers(result: Forecast, rows: pd.DataFrame, figure: Figure) -> None:
    table = largest_drivers(rows)
    parts, total = table.drop(BASELINE), table.sum()
    figure.set_size_inches(6.5, 1.7 + 0.2 * len(parts))
    headings = {"contribution": "Level", "change": "Change"}
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (column, heading) in zip(axes, headings.items(), strict=True):
        ax.barh(range(len(parts)), parts[column], color=np.where(parts[column] < 0, "C1", "C0"))
        ax.axvline(0, color="black", lw=0.6)
        whole, baseline = significant(total[column]), significant(table.loc[BASELINE, column])
        ax.set(title=f"{heading}: {whole}\nof which baseline {baseline}", axisbelow=True)
        ax.locator_params(axis="x", nbins=4)
    names = [label(name) for name in parts.index]
    short = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
    axes[0].set_yticks(range(len(parts)), short)
    axes[0].invert_yaxis()
    level, date = percent(rows["quantile"].iloc[0]), result.dates[result.quantiles().index[-1]]
    figure.suptitle(f"Drivers of the {level} quantile for {date}", fontsize=9)


def _calibration(result: Forecast, figure: Figure) -> None:
    """The first, middle and last horizons at most, so that the lines stay apart."""
    ax, horizons = figure.subplots(), result.horizons
    figure.set_size_inches(6.5, 3.2)
    ax.axhline(0, color="black", lw=0.8, label="Calibrated")
    for horizon in sorted({horizons[0], horizons[len(horizons) // 2], horizons[-1]}):
        rows = result.calibration[result.calibration["horizon"] == horizon]
        # Ties may count on either side.
        miss = 100 * (rows["quantile"].clip(rows["below"], 1 - rows["above"]) - rows["quantile"])
        ax.plot(rows["quantile"], miss, "o-", ms=4, label=f"Horizon {horizon}")
    reach = max(5.0, *map(abs, ax.get_ylim()))
    title = f"{label(result.method)}: share of outcomes below each quantile, less its level"
    ax.set(title=title, xlabel="Quantile", ylabel="Percentage points")
    ax.set(xlim=(0, 1), ylim=(-reach, reach))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    legend_below(ax)


def _outcome(result: Forecast) -> str:
    name, horizon = label(result.target.name), result.horizons[0]
    return f"{name} (mean of {horizon})" if result.average and horizon > 1 else name


def _at_horizon(result: Forecast) -> str:
    return f", at horizon {result.horizons[0]}" if len(result.horizons) > 1 else ""
