"""A quarterly target in a monthly sheet: the months known at each origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcq.data.frequency import MONTHS, frequency_of, series_frequencies
from mcq.forecasting.words import date_labels
from mcq.messages import listing

# Publication takes less than this many months. A series that is further behind has ended.
LONGEST_LAG = 12


@dataclass(frozen=True)
class Realigned:
    """A row a period of the target: its value, then each predictor over its last known months.

    ``months`` has those months themselves, ``ratio`` rows for each row of ``frame``.
    """

    frame: pd.DataFrame
    months: pd.DataFrame
    ratio: int
    notes: list[str]

    def stacked(self, panel: pd.DataFrame) -> np.ndarray:
        """The months of ``panel``'s rows and series, side by side; a hole takes the last value."""
        months = self.months[panel.columns].ffill().to_numpy()
        return months.reshape(len(self.frame), -1)[self.frame.index.get_indexer(panel.index)]


def realigned(sheet: pd.DataFrame, how: str, nowcast: bool) -> Realigned | None:
    """None unless the first column, the target, is coarser than a monthly ``sheet``.

    Each predictor is moved so that its last value falls in the last origin. Every earlier origin
    then sees it exactly as far ahead, or behind, as it is now. A ``nowcast`` is of the origin's own
    period, whose months the later ones would push out.
    """
    if not isinstance(sheet.index, pd.DatetimeIndex) or frequency_of(sheet.index) != "monthly":
        return None
    spans = {name: MONTHS.get(each or "", 1) for name, each in series_frequencies(sheet).items()}
    name, ratio = sheet.columns[0], spans[sheet.columns[0]]
    if ratio == 1:
        return None
    sheet = sheet.set_axis(sheet.index.year * 12 + sheet.index.month - 1)
    target, panel, notes = sheet[name].dropna(), sheet.iloc[:, 1:].dropna(axis=1, how="all"), []
    target.index //= ratio
    published = (target.index[-1] + 1) * ratio - 1
    if _usual_end(panel, spans, published) > published + max(LONGEST_LAG, 2 * ratio):
        notes.append(f"The predictors run far past {name}, so they are cut where it ends.")
        panel = panel.loc[:published].dropna(axis=1, how="all")
    usual = _usual_end(panel, spans, published)
    last = max((usual + 1) // ratio - 1, target.index[-1])
    reach = (last + (1 if nowcast else 2)) * ratio - 1
    panel, usual = panel.loc[:reach].dropna(axis=1, how="all"), min(usual, reach)
    periods = np.arange(sheet.index[0] // ratio, last + 1)
    grid = np.arange(periods[0] * ratio, (last + 1) * ratio)
    columns, ends = {}, {}
    for series, values in panel.items():
        end = values.last_valid_index()
        ends[series] = end if end >= usual - max(LONGEST_LAG, spans[series] + ratio) else usual
        moved = values.reindex(grid + ends[series] - grid[-1])
        if spans[series] > 1:
            moved = moved.ffill(limit=spans[series] - 1)
        columns[series] = moved.to_numpy()
        if spans[series] >= ratio:
            columns[series] = columns[series][ratio - 1 :: ratio].repeat(ratio)
    months = pd.DataFrame(columns, pd.RangeIndex(grid.size), dtype=float)
    blocks = months.to_numpy().reshape(periods.size, ratio, months.shape[1])
    # A series of the target's own frequency is repeated over the months, and must not be summed.
    scale = [ratio / spans[each] if how == "sum" and spans[each] < ratio else 1 for each in months]
    values = blocks[:, -1] if how == "last" else blocks.mean(axis=1) * scale
    frame = pd.DataFrame(values, periods, months.columns).where(~np.isnan(blocks).any(axis=1))
    frame.insert(0, name, target)
    frame.index = _dates(periods * ratio)
    if ends:
        notes.append(_describe(ends, date_labels(frame.index)[-1], nowcast))
    return Realigned(frame, months, ratio, notes)


def _usual_end(panel: pd.DataFrame, spans: dict[str, int], otherwise: int) -> int:
    """The last month that most of the monthly series have reached."""
    ends = sorted(values.last_valid_index() for name, values in panel.items() if spans[name] == 1)
    return int(ends[(len(ends) - 1) // 2]) if ends else otherwise


def _dates(months: np.ndarray) -> pd.DatetimeIndex:
    starts = (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[us]")
    return pd.DatetimeIndex(starts, name="date")


def _describe(ends: dict[str, int], origin: str, nowcast: bool) -> str:
    edges = []
    for end in sorted(set(ends.values()), reverse=True):
        names = [name for name in ends if ends[name] == end]
        which = listing(names) if len(names) < 6 else f"{len(names)} series"
        edges.append(f"{which} to {end // 12}-{end % 12 + 1:02d}")
    months = "the nowcast's months" if nowcast else "the months known"
    return (
        f"At the last origin, {origin}, {months} are: {'; '.join(edges)}. "
        "Every origin is given the same ragged edge."
    )
