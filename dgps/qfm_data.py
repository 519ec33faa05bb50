"""The real data of Chen, Dolado and Gonzalo (2021), Section 6."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd

SPAN = slice("1960-01", "2019-06")
# Values of ``panel`` that name a public stand-in for the paper's data, and its data set.
STAND_INS = {"GISTEMP stand-in": "gistemp", "French 25 stand-in": "french"}


def fred_qd(data: mcq.Data) -> Path:
    return mcq.data_file("fred-qd", data.folder)


def panel_file(data: mcq.Data, panel: str = "") -> Path:
    if panel in STAND_INS:
        return mcq.data_file(STAND_INS[panel], data.folder)
    if not panel:
        raise mcq.InputError(
            "The paper's climate stations and stock returns are not distributed with mcq. Give a "
            "panel with --set panel=FILE: CSV or Excel, a row a date and a column a stationary "
            "series, such as annual temperature changes or monthly returns."
        )
    return Path(panel).expanduser()


def panel_and_cause(data: mcq.Data, panel: str = "", cause: str = "") -> list[Path]:
    return [
        panel_file(data, panel),
        Path(cause).expanduser() if cause else mcq.data_file("co2", data.folder),
    ]


@mcq.dgp("qfm.macro", files=fred_qd)
def macro(data: mcq.Data) -> mcq.Sample:
    """The FRED-QD series that are complete over 1960Q1-2019Q2, after the file's own codes."""
    return mcq.Sample(mcq.read_fred(fred_qd(data)).loc[SPAN].dropna(axis="columns"))


@mcq.dgp("qfm.macro_target", files=fred_qd)
def macro_target(
    data: mcq.Data, target: str = "GDP", prices: str = "CPIAUCSL", inflation_quarters: int = 4
) -> mcq.Sample:
    """Annualised real GDP growth, or the change in prices over some quarters, in percent."""
    levels = mcq.read_fred(fred_qd(data), transform=False)
    if target == "GDP":
        return mcq.Sample(y=400 * np.log(levels["GDPC1"]).diff().loc[SPAN])
    if target != "inflation":
        raise mcq.InputError(f"target must be GDP or inflation, not {target!r}.")
    if prices not in levels:
        raise mcq.InputError(f"FRED-QD has no series called {prices!r}.")
    if inflation_quarters not in (1, 2, 3, 4):
        raise mcq.InputError(f"inflation_quarters must be 1 to 4, not {inflation_quarters!r}.")
    return mcq.Sample(y=100 * np.log(levels[prices]).diff(inflation_quarters).loc[SPAN])


@mcq.dgp("qfm.panel", files=panel_file)
def user_panel(data: mcq.Data, panel: str = "") -> mcq.Sample:
    """The complete series of the file given by --set panel=FILE, or a stand-in."""
    return mcq.Sample(_panel(data, panel))


@mcq.dgp("qfm.climate", files=panel_and_cause)
def climate(data: mcq.Data, panel: str = "", cause: str = "") -> mcq.Sample:
    """A supplied panel, with the growth of world CO2 emissions or the one series of `cause`."""
    X, cause_file = _panel(data, panel), panel_and_cause(data, panel, cause)[1]
    causes = mcq.read_panel(cause_file) if cause else _emissions_growth(cause_file)
    if causes.shape[1] != 1:
        raise mcq.InputError(f"The cause file must hold one series, not {causes.shape[1]}.")
    series = causes.iloc[:, 0].dropna()
    if len(lacking := X.index.difference(series.index)):
        raise mcq.InputError(
            f"{series.name} has no value at {len(lacking)} of the panel's dates, first at "
            f"{lacking[0]:%Y-%m-%d}. Shorten the panel, or give a series with --set cause=FILE."
        )
    if len(series.loc[X.index[0] : X.index[-1]]) != len(X):
        raise mcq.InputError(f"{series.name} has a higher frequency than the panel.")
    return mcq.Sample(X, cause=series.loc[X.index])


def _panel(data: mcq.Data, panel: str) -> pd.DataFrame:
    """The stand-ins have the paper's dates, but 12 and 25 series for its 441 and 429."""
    path, stand_in = panel_file(data, panel), STAND_INS.get(panel)
    if stand_in == "gistemp":
        # Each calendar month of the global index takes the place of a station.
        return mcq.read_panel(path).loc[:, "Jan":"Dec"].diff().loc["1917":"2018"]
    if stand_in == "french":
        return mcq.read_panel(path, block=0).loc["1980":"2014"]
    return mcq.balance(mcq.read_panel(path))


def _emissions_growth(path: Path) -> pd.DataFrame:
    import pandas as pd

    world = pd.read_csv(path).query("Entity == 'World'").sort_values("Year")
    tonnes = world.iloc[:, -1].set_axis(pd.to_datetime(world["Year"].astype(str), format="%Y"))
    return np.log(tonnes).diff().to_frame("The growth of world CO2 emissions")
