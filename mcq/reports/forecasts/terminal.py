"""What ``mcq forecast`` prints."""

import pandas as pd

from mcq.forecasting.methods import BENCHMARK
from mcq.forecasting.result import Forecast
from mcq.forecasting.risk import LEAST_LEVELS
from mcq.forecasting.words import percent, significant
from mcq.reports.forecasts.drawings import largest_drivers
from mcq.reports.sheets import as_text
from mcq.reports.text import count, label

LEAGUE_DECIMALS = {"quantile_r2": 3, "dm_pvalue": 3, "hit_rate": 3}
LEAGUE_KEY = [
    f"quantile_r2 and dm_pvalue (two-sided) are against {BENCHMARK}, the autoregression.",
    "hit_rate, the share of outcomes at or below the forecast, should be near the quantile.",
]


def printed(result: Forecast) -> str:
    """One horizon in full, or several side by side; then the verdict."""
    if len(result.horizons) == 1:
        parts = [_backtest(result), _latest(result), density(result)]
    else:
        losses = result.ranking.pivot(index="horizon", columns="method", values="relative_loss")
        losses = losses[result.latest["method"].unique()]
        table = as_text(losses.reset_index(), dict.fromkeys(losses, 3))
        parts = [
            f"Backtest: check loss relative to {BENCHMARK}, the autoregression\n{table}",
            f"Latest forecasts, by {label(result.method)}\n{as_text(result.outlook())}",
        ]
    text = "\n\n".join(
        filter(None, [result.description, *parts, _drivers(result), result.findings()])
    )
    return "\n".join(map(label, text.split("\n")))


def backtest_span(result: Forecast, horizon: int) -> str:
    dates = result.backtest["date"][result.backtest["horizon"] == horizon]
    first, last = result.dates[dates.min()], result.dates[dates.max()]
    return f"{dates.nunique()} forecasts, for {first} to {last}"


def _backtest(result: Forecast) -> str:
    crossings = _crossings(result)
    crossed = ", ".join(f"{label(name)} {(each > 0).sum()}" for name, each in crossings.items())
    lines = [
        f"Backtest: {backtest_span(result, result.horizons[0])}",
        as_text(result.league.drop(columns="horizon"), LEAGUE_DECIMALS),
        *LEAGUE_KEY,
        f"Dates with crossed quantiles, of {len(crossings)}, all rearranged: {crossed}.",
    ]
    return "\n".join(lines)


def _crossings(result: Forecast) -> pd.DataFrame:
    """Dates by methods: how many raw quantiles lie below the one before."""
    rows = pd.concat([result.backtest, result.latest], ignore_index=True)
    falls = rows.groupby(["date", "method"])["raw"].diff() < 0
    return falls.groupby([rows["date"], rows["method"]]).sum().unstack()[rows["method"].unique()]


def _latest(result: Forecast) -> str:
    crossings = _crossings(result).iloc[-1]
    table = pd.DataFrame({name: result.quantiles(method=name).iloc[-1] for name in crossings.index})
    table = table.T.rename(columns=percent).assign(crossings=crossings)
    table = table.rename_axis(index="method", columns=None).reset_index()
    return f"Latest forecast, for {result.dates[crossings.name]}\n{as_text(table)}"


def density(result: Forecast) -> str:
    if result.risk is None:
        return (
            f"No density or expected shortfall: they need {LEAST_LEVELS} or more quantiles, "
            "not all equal."
        )
    fit, quantiles = result.risk.iloc[0], result.quantiles().iloc[-1]
    bounded = f"; at a bound: {fit['at_bound']}" if fit["at_bound"] else ""
    return (
        f"Skew-t for {result.dates[quantiles.name]}, by {label(result.method)}: location "
        f"{significant(fit['location'])}, scale {fit['scale']:.4g}, shape {fit['shape']:.3g}, "
        f"df {fit['df']:.4g}\n"
        f"Fit error over {count(len(quantiles), 'quantile')}: {fit['fit_error']:.2g}{bounded}\n"
        f"Expected shortfall (mean of the lowest {percent(fit['tail'])}): "
        f"{significant(fit['expected_shortfall'])}\n"
        f"Expected longrise (mean of the highest {percent(fit['tail'])}): "
        f"{significant(fit['longrise'])}"
    )


def _drivers(result: Forecast) -> str | None:
    if result.drivers is None:
        return None
    heading, table = drivers_table(result.drivers, result.horizons[0])
    return f"{heading}\n{as_text(table)}"


def drivers_table(drivers: pd.DataFrame, horizon: int) -> tuple[str, pd.DataFrame]:
    """A heading, and the largest drivers with their total."""
    table = largest_drivers(drivers[drivers["horizon"] == horizon])
    table = pd.concat([table, table.sum().to_frame("(total)").T]).rename_axis("driver")
    heading = (
        f"Drivers of the {percent(drivers['quantile'].iloc[0])} quantile at horizon {horizon}, "
        "and of its change since the previous origin"
    )
    return heading, table.reset_index()
