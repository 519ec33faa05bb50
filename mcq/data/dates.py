"""The spellings of a date."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from mcq.errors import InputError

_MONTH_NAMES = (
    "january januar janvier enero ene",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(r"(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt|[+-][\d:]+)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_YEAR_AND_PART = re.compile(_YEAR + r"[-:/., ](\d{1,2})")
_DECIMAL_YEAR = re.compile(_YEAR + r"([.,]\d+)?")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}


def looks_like_date(text: str) -> bool:
    return bool(parse(text, False) or parse(text, True) or _DECIMAL_YEAR.fullmatch(text))


def parse(text: str, dayfirst: bool) -> date | None:
    """The date that ``text`` spells, or None. A period gives its first day."""
    if len(text) > 50:
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", text.lower().lstrip("'")))
    try:
        if number := re.fullmatch(r"(\d+)([.,]0+)?", text):
            return _from_digits(number[1])
        if re.fullmatch(r"[-+].*|\d*[.,]\d*", text) and not _YEAR_AND_PART.fullmatch(text):
            return (
                _from_parts(text.split("."), False)
                if re.fullmatch(r"\d\d\.(19|20)\d\d", text)
                else None
            )
        text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", text)
        return _from_parts(re.findall(r"\d+|[^\W\d_]+", text), dayfirst)
    except (ValueError, OverflowError):
        return None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 40 else 2000)
    if not re.fullmatch(_YEAR, digits):
        raise ValueError(digits)
    return int(digits)


def _from_digits(digits: str) -> date | None:
    if len(digits) == 5:
        return date(1899, 12, 30) + timedelta(int(digits)) if int(digits) < 73051 else None
    if len(digits) in (4, 6, 8):
        return date(_year(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1))
    return None


def _from_parts(parts: list[str], dayfirst: bool) -> date | None:
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return date(_year(year), _MONTHS[words[0]], int(day[0]) if day else 1)
    if len(words) == 1 and words[0] in _ROMAN and len(numbers) == 1:
        return date(_year(numbers[0]), 3 * _ROMAN[words[0]] - 2, 1)
    if len(numbers) == 2 and len(words) <= 1:
        year, part = numbers if len(numbers[0]) >= len(numbers[1]) else numbers[::-1]
        if words in (["q"], ["qtr"], ["quarter"], ["t"]):
            return date(_year(year), 3 * int(part) - 2, 1)
        if words == ["w"]:
            return date.fromisocalendar(_year(year), int(part), 1)
        if words in ([], ["m"]) and len(year) == 4:
            return date(_year(year), int(part), 1)
    if len(numbers) == 3 and not words:
        first, second, third = numbers
        if len(first) == 4:
            return date(_year(first), int(second), int(third))
        month, day_of_month = (second, first) if dayfirst else (first, second)
        return date(_year(third), int(month), int(day_of_month))
    return None


def readings(texts: Sequence[str], lines: Sequence[int], dayfirst: bool | None) -> list[list[date]]:
    """Each distinct way to read the whole column, month-first before day-first."""
    if periods := _numbered_periods(texts):
        return [periods]
    found: list[list[date]] = []
    failures = []
    for order in (False, True) if dayfirst is None else (dayfirst,):
        parsed = [parse(text, order) for text in texts]
        valid = [day for day in parsed if day]
        if len(valid) < len(parsed):
            failures.append(parsed.index(None))
        elif valid not in found:
            found.append(valid)
    if not found:
        at = max(failures)
        raise InputError(
            f"line {lines[at]}: {texts[at]!r} is not a date in the day-month order "
            + ("of the rows above" if dayfirst is None else f"of dayfirst={dayfirst}")
        )
    return found


def _numbered_periods(texts: Sequence[str]) -> list[date] | None:
    """1990:1 and 1990.25 can be told from months only by looking at the whole column."""
    matches = [match for text in texts if (match := _YEAR_AND_PART.fullmatch(text))]
    if len(matches) == len(texts):
        parts = {int(match[2]) for match in matches}
        if parts == {1, 2, 3, 4} and len({match[1] for match in matches}) > 1:
            return [date(int(match[1]), 3 * int(match[2]) - 2, 1) for match in matches]
    if all(_DECIMAL_YEAR.fullmatch(text) for text in texts):
        months = [12 * float(text.replace(",", ".")) for text in texts]
        if all(abs(month - round(month)) < 0.07 for month in months):
            return [date(round(month) // 12, round(month) % 12 + 1, 1) for month in months]
    return None
