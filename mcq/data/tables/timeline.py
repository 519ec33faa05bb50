"""The period of each row, where a file may hold several frequencies."""

import re
from dataclasses import dataclass

import numpy as np

from mcq.data.formats.rows import text_of
from mcq.data.frequency import FINE_TO_COARSE, frequency_of, period_starts
from mcq.data.tables.calendars import count_breaks, days_of, read_dates
from mcq.data.tables.keys import combined, factorized, first_rows
from mcq.data.tables.table import FREQUENCY_NAME, Table

UNSTATED = -1
_INEXACT = re.compile(r"\d{4}\.\d+")  # a spreadsheet's sums leave 2015.0999999999 for 2015.1
_INITIALS = dict(zip("dbwmqshay", (0, 0, 1, 2, 3, 4, 4, 5, 5), strict=True))


@dataclass
class Timeline:
    days: np.ndarray
    ranks: np.ndarray  # each row's frequency, as its place in FINE_TO_COARSE, or UNSTATED

    def periods(self) -> np.ndarray:
        """A number for each distinct period: 2015 is not 2015Q1."""
        return combined(factorized(self.days.astype(np.int64))[0], self.ranks + 1)

    def frequencies(self) -> list[str]:
        """From fine to coarse; empty unless there are several."""
        ranks = np.flatnonzero(np.bincount(self.ranks + 1)) - 1
        return [FINE_TO_COARSE[rank] for rank in ranks] if len(ranks) > 1 else []

    def settle_by_series(self, series: np.ndarray) -> None:
        """In a long table dated by days, each series' own dates tell its frequency."""
        if self.frequencies():
            return
        order = np.lexsort((self.days, series))
        owns = np.split(self.days[order], np.flatnonzero(np.diff(series[order])) + 1)
        if (
            count_breaks(calendar := np.unique(self.days)) == 0
            and frequency_of(calendar) == "annual"
        ):
            return
        found = [frequency_of(days) if len(days) > 2 else None for days in owns]
        if not any(found):
            return
        ranks = np.array([FINE_TO_COARSE.index(each) if each else 99 for each in found])
        for at in np.flatnonzero(ranks > ranks.min()):
            if not found[at] or 10 * count_breaks(owns[at]) > len(owns[at]):  # merely patchy
                ranks[at] = ranks.min()
        self.ranks = ranks[series]
        if None not in found or self.frequencies():
            for rank in np.unique(ranks):
                rows = self.ranks == rank
                self.days[rows] = period_starts(self.days[rows], FINE_TO_COARSE[rank])


def read_timeline(
    table: Table, dayfirst: bool | None, frequency: str | None, from_1904: bool
) -> Timeline:
    codes, distinct = factorized(table.dates)
    rows = first_rows(codes)
    texts = [f"{float(t):.11g}" if len(t) > 14 and _INEXACT.fullmatch(t) else t for t in distinct]
    periods, assumed = read_dates(
        texts, lambda at: table.row_place(rows[at]), dayfirst, frequency, from_1904
    )
    table.notes += [assumed] if assumed else []
    days = days_of(periods)
    ranks = np.array(
        [FINE_TO_COARSE.index(p.frequency) if p.frequency else UNSTATED for p in periods]
    )
    plain, stated = ranks == UNSTATED, set(ranks.tolist()) - {UNSTATED}
    if stated and plain.any():
        # Days among periods are another spelling of those, unless they have their own calendar.
        own = frequency_of(np.unique(days[plain])) if plain.sum() > 2 else None
        together = len(stated) == 1 and not count_breaks(days)
        ranks[plain] = FINE_TO_COARSE.index(own) if own and not together else min(stated)
    timeline = Timeline(days[codes], ranks[codes])
    for at in (
        [] if table.series_lines or timeline.frequencies() else table.named(FREQUENCY_NAME)[:1]
    ):
        kinds, words = factorized(table.columns[at])
        declared = [_INITIALS.get(text_of(word)[:1].lower(), UNSTATED) for word in words]
        if len(set(declared)) > 1 and UNSTATED not in declared:
            timeline.ranks = np.array(declared)[kinds]
            table.date_parts.add(at)
    return timeline
