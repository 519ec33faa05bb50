"""Reading a whole column of dates: the spelling that gives a regular calendar is the right one."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import takewhile

import numpy as np

from mcq.data.dates import DECIMAL_YEAR, YEAR, Period, nth_part, parse
from mcq.data.frequency import frequency_of, period_starts, steps, typical_frequency
from mcq.errors import InputError

Place = Callable[[int], str]  # where in the file a date stands, as "line 7"

_NUMBERED = re.compile(YEAR + r"([-:/., ]?)(\d{1,2})")


def days_of(periods: Sequence[Period]) -> np.ndarray:
    ordinals = np.array([period.start.toordinal() for period in periods], np.int64)
    return (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")


def read_dates(
    texts: Sequence[str],
    place: Place,
    dayfirst: bool | None = None,
    frequency: str | None = None,
    from_1904: bool = False,
) -> tuple[list[Period], str]:
    """The period of each of these distinct texts, and what was assumed about their spelling."""
    readings = _numbered(texts, from_1904)
    if not readings:
        return _by_order(texts, place, dayfirst, from_1904)
    breaks = {name: count_breaks(days_of(periods)) for name, periods in readings.items()}
    best = [name for name in readings if breaks[name] == min(breaks.values())]
    calendars = {name: frequency_of(np.unique(days_of(readings[name]))) for name in best}
    best = [name for name in best if calendars[name] == frequency] or best
    distinct = {period_starts(days_of(readings[n]), calendars[n] or "").tobytes() for n in best}
    if len(distinct) > 1 and not breaks[best[0]]:
        advice = " or ".join(dict.fromkeys(f"frequency='{calendars[name]}'" for name in best))
        raise InputError(f"{place(0)}: {texts[0]!r} could be {' or '.join(best)}; pass {advice}")
    return readings[best[0]], f"dates such as {texts[0]!r} are {best[0]}"


def count_breaks(days: np.ndarray) -> int:
    """How often the dates leave their calendar, in any order."""
    days = np.sort(days)
    if frequency := typical_frequency(days):
        return int((steps(days, frequency) != 1).sum())
    return len(days) - 1


def fault(days: np.ndarray, place: Place, gaps: str) -> str | None:
    """What keeps distinct dates from being a calendar, at the first line that breaks it."""
    if gaps == "keep" or len(days) < 2:
        return None
    order = np.argsort(days)
    days, frequency = days[order], typical_frequency(days[order])
    lengths = steps(days, frequency) if frequency else np.diff(days).astype(int)
    irregular = frequency_of(days) is None
    if irregular and not frequency:
        opening = typical_frequency(days[:2] if order[0] < order[-1] else days[-2:])
        broken = steps(days, opening) != 1 if opening else lengths > 0
    else:
        broken = lengths != 1 if irregular else (lengths > 1) & (gaps == "error")
    if not broken.any():
        return None
    culprits = np.maximum(order[:-1], order[1:])
    at = np.flatnonzero(broken)[culprits[broken].argmin()]
    where, between = place(culprits[at]), f"between {days[at]} and {days[at + 1]}"
    if irregular:
        return (
            f"{where}: the dates have gaps or follow no regular calendar, first {between}; "
            "pass gaps='keep' to accept them"
        )
    return (
        f"{where}: the {frequency} dates have a gap {between}; "
        "pass gaps='fill' to add empty rows, or gaps='keep'"
    )


def stray_last(days: np.ndarray) -> np.datetime64 | None:
    """The latest date, if it falls within the last period of an otherwise regular calendar."""
    days = np.unique(days)
    frequency = frequency_of(days[:-1]) if len(days) > 3 else None
    if frequency and steps(days[:-1], frequency).all() and not steps(days[-2:], frequency)[0]:
        return np.datetime64(days[-1])
    return None


def ends_early(days: np.ndarray) -> bool:
    """Whether dates that keep to the first or the last days of months end in the middle of one."""
    days = np.sort(days)
    of_month = (days - days.astype("datetime64[M]")).astype(int) + 1
    kept_to_ends = (of_month[:-1] == 1).all() or (of_month[:-1] > 25).all()
    return bool(len(days) > 3 and kept_to_ends and 1 < of_month[-1] < 25)


def _by_order(
    texts: Sequence[str], place: Place, dayfirst: bool | None, from_1904: bool
) -> tuple[list[Period], str]:
    year_first = all(text[:4].isdecimal() for text in texts)
    orders = (False, True) if dayfirst is None and not year_first else (bool(dayfirst),)
    found: dict[str, list[Period]] = {}
    failures = []
    for order in orders:
        periods = _parsed(texts, order, from_1904)
        if len(periods) < len(texts):
            failures.append(len(periods))
        elif periods not in found.values():
            found["day-first" if order else "month-first"] = periods
    if not found:
        at = max(failures)
        order_of = "of the rows above" if dayfirst is None else f"of dayfirst={dayfirst}"
        kind = "spelt like those above" if year_first else f"in the day-month order {order_of}"
        raise InputError(f"{place(at)}: {texts[at]!r} is not a date {kind}")
    if len(found) > 1:
        days = {name: days_of(periods) for name, periods in found.items()}
        faults = {name: _fault_of_order(each, place) for name, each in days.items()}
        if [*faults.values()].count(None) != 1:
            at = int(np.argmax(days["month-first"] != days["day-first"]))
            both = "".join(f". {name.capitalize()}, {why}" for name, why in faults.items() if why)
            raise InputError(
                f"{place(at)}: {texts[at]!r} could be day-first or month-first; "
                f"pass dayfirst=True or dayfirst=False{both}"
            )
        found, failures = {name: found[name] for name in found if not faults[name]}, [0]
    ((name, periods),) = found.items()
    return periods, f"dates are {name}" if failures else ""


def _fault_of_order(days: np.ndarray, place: Place) -> str | None:
    distinct, first = np.unique(days, return_index=True)
    first = np.sort(first[distinct != stray_last(distinct)])
    return fault(days[first], lambda at: place(first[at]), "error")


def _parsed(texts: Sequence[str], dayfirst: bool, from_1904: bool) -> list[Period]:
    """Up to the first text that is no date in this order."""
    periods = []
    for text in texts:
        if not (period := parse(text, dayfirst)):
            break
        if from_1904 and re.fullmatch(r"\d{5}", text):
            period = Period(period.start + timedelta(1462), "")
        periods.append(period)
    return periods


def _numbered(texts: Sequence[str], from_1904: bool) -> dict[str, list[Period]]:
    """The readings of 1990:1, 19901, 1990.1 and 1990.25, which only the whole column settles."""
    readings = {}
    matches = list(filter(None, takewhile(bool, map(_NUMBERED.fullmatch, texts))))
    if len(matches) == len(texts):
        years, parts = ([int(match[group]) for match in matches] for group in (1, 3))
        marks, digits = ({match[group] for match in matches} for group in (2, 3))
        padded = any(each.startswith("0") for each in digits)
        # 2015-01 is a month, unless the column shows otherwise.
        doubtful = not padded and marks != {"-"} and marks != {"/"}
        counts = {"months": 12} if marks != {""} or max(map(len, digits)) > 1 else {}
        for name, count in {"quarters": 4, "half-years": 2}.items():
            whole = set(parts) == set(range(1, count + 1)) and len(set(years)) > 1
            if (whole and (count == 4 or not padded)) or (doubtful and (count == 4 or whole)):
                counts[name] = count
        for name, count in counts.items():
            if min(parts) >= 1 and max(parts) <= count:
                readings[name] = [nth_part(y, p, count) for y, p in zip(years, parts, strict=True)]
        if marks <= {".", ","} and "1" in digits and (padded or digits - {"12"} == {"1", "11"}):
            months = [int(match[3].ljust(2, "0")) for match in matches]
            if min(months) >= 1 and max(months) <= 12:
                october = [nth_part(y, month, 12) for y, month in zip(years, months, strict=True)]
                readings = {"months, with .1 for October": october}
        if readings and marks == {""} and max(map(len, digits)) == 1:
            serials = _parsed(texts, False, from_1904)
            # Four days in every ten are no calendar, though no closure is long.
            if len(set(years)) == 1 or frequency_of(np.sort(days_of(serials))) not in (
                "daily",
                None,
            ):
                readings["spreadsheet serials"] = serials
    if all(DECIMAL_YEAR.fullmatch(text) for text in texts) and not all(map(str.isdecimal, texts)):
        exact = np.array([12 * float(text.replace(",", ".")) for text in texts])
        at_start = np.abs(exact - exact.round()).max() < 0.07
        if at_start or not readings:
            numbers = (exact.round() if at_start else exact).astype(int).tolist()
            fractions = [Period(date(month // 12, month % 12 + 1, 1), "") for month in numbers]
            if at_start or not count_breaks(days_of(fractions)):
                readings = {"fractions of a year": fractions} | ({} if at_start else readings)
    return readings
