"""What ``forecast`` returns."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd

from mcq.errors import InputError
from mcq.forecasting.words import percent, significant
from mcq.messages import listing


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecasts with their record. Every table is tidy, and its last column is ``horizon``.

    For every method: ``latest`` and ``backtest`` by target date and quantile (``forecast`` is
    rearranged, ``raw`` may cross); ``league`` by quantile; and ``ranking`` over all quantiles, with
    the model confidence set. For the leading ``method``, or None where there is none:
    ``calibration``, ``drivers``, ``weights``, ``probability``, and the skew-t's ``risk`` and
    ``density``. ``verdict`` has the findings in words by horizon, ``cautions`` any doubt about the
    target itself, ``notes`` what was assumed of the data, and ``warnings`` the rest that was said.
    """

    target: pd.Series
    method: str
    average: bool
    description: str
    dates: pd.Series
    verdict: dict[int, list[str]]
    cautions: list[str]
    notes: list[str]
    warnings: list[str]
    latest: pd.DataFrame
    backtest: pd.DataFrame
    league: pd.DataFrame
    ranking: pd.DataFrame
    calibration: pd.DataFrame
    drivers: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None
    probability: pd.DataFrame | None = None
    risk: pd.DataFrame | None = None
    density: pd.DataFrame | None = None

    @property
    def horizons(self) -> list[int]:
        return list(self.verdict)

    def quantiles(self, horizon: int | None = None, method: str | None = None) -> pd.DataFrame:
        """Dates by levels, the backtest's and then the latest, as ``fan_chart`` takes them."""
        rows = pd.concat([self.backtest, self.latest])
        rows = rows[rows["horizon"] == (self.horizons[0] if horizon is None else horizon)]
        rows = rows[rows["method"] == (method or self.method)]
        if rows.empty:
            raise InputError(
                f"the horizons are {listing(self.horizons)}, "
                f"and the methods are {listing(self.latest['method'].unique())}"
            )
        return rows.pivot(index="date", columns="quantile", values="forecast")

    @property
    def term_structure(self) -> pd.DataFrame:
        """The leading method's forecasts from the last origin: horizons by levels."""
        ours = self.latest[self.latest["method"] == self.method]
        last = ours[ours["date"] == ours.groupby("horizon")["date"].transform("max")]
        return last.pivot(index="horizon", columns="quantile", values="forecast")

    def outlook(self) -> pd.DataFrame:
        """``term_structure`` for reading, with dates, the shortfall and any probability."""
        table = self.term_structure.rename(columns=percent).rename_axis(columns=None)
        dates = self.latest.groupby("horizon")["date"].max()
        table.insert(0, "date", dates.map(self.dates))
        if self.risk is not None:
            table["expected_shortfall"] = self.risk.set_index("horizon")["expected_shortfall"]
        if self.probability is not None:
            name = f"P(< {self.probability['threshold'].iloc[0]:g})"
            table[name] = self.probability.groupby("horizon")["probability"].last()
        return table.reset_index()

    def findings(self) -> str:
        """The cautions and the verdict, as text."""
        lines = [textwrap.fill(each, 100) for each in self.cautions]
        for horizon, sentences in self.verdict.items():
            lines.append(f"Verdict at horizon {horizon}")
            lines += [textwrap.fill(f"- {each}", 100, subsequent_indent="  ") for each in sentences]
        return "\n".join(lines)

    def __repr__(self) -> str:
        table = self.outlook().to_string(index=False, na_rep="", float_format=significant)
        heading = f"Latest forecast by {self.method}"
        return f"{self.description}\n\n{heading}\n{table}\n\n{self.findings()}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
