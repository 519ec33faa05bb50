"""The files of a forecast."""

from functools import partial
from pathlib import Path

from mcq.forecasting.result import Forecast
from mcq.reports.forecasts.drawings import charts
from mcq.reports.forecasts.page import page
from mcq.reports.sheets import write_folder

_TABLES = "latest backtest league ranking calibration drivers weights probability risk density"


def save_forecast(result: Forecast, folder: str | Path) -> list[str]:
    """Write what ``mcq forecast`` does: tables, charts and report.html. Returns their names."""
    tables = {name: getattr(result, name) for name in _TABLES.split()}
    return write_folder(folder, tables, charts(result), partial(page, result))
