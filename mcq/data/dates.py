"""The spellings of a date."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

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
_TIME = re.compile(
    r"(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?"
    r"\s*(z|utc|uhr|h|[a-z]{1,3}t|[+-][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_YEAR_AND_PART = re.compile(YEAR + r"[-:/., ](\d{1,2})")
DECIMAL_YEAR = re.compile(YEAR + r"([.,]\d+)?")
_USUAL_DAY = re.compile(rf"{YEAR}-(\d\d)-(\d\d)|(\d\d?)/(\d\d?)/{YEAR}")
_LABELLED_YEAR = re.compile(rf"(?:\d{{4}} \[)?(?:yr|[xy]){YEAR}\]?")
_FLAG = re.compile(r"\s*[(\[][a-z]{1,2}[)\]]$|(?<=\d{4})\*+$|(?<=\d)\s*[pr]$")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PARTS_A_YEAR = {
    "m": 12,
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "trim", "k", "kv"), 4),
    **dict.fromkeys(("h", "half", "hj", "s", "sem"), 2),
    **dict.fromkeys(("a", "an"), 1),
}
FREQUENCY_OF_PARTS = {12: "monthly", 4: "quarterly", 2: "semiannual", 1: "annual"}


class Period(NamedTuple):
    start: date
    frequency: str  # as far as the spelling tells: "" for a day, which may stand for any period


def looks_like_date(text: str) -> bool:
    return bool(parse(text, False) or DECIMAL_YEAR.fullmatch(text) or parse(text, True))


def is_year(text: str) -> bool:
    return re.fullmatch(YEAR + r"(\.0)?", text) is not None


@lru_cache(maxsize=256)
def part_of_year(text: str) -> Period | None:
    """The period of the year 2000 that a word such as "Q1", "M01", "Jan" or "III" names."""
    worded = any(map(str.isalpha, text)) and not re.search(r"\d{3}|[a-z]{3}.*\d\d", text.lower())
    period = parse(f"2000 {text}", False) if worded else None
    return period if period and period.frequency and len(text) > (text.upper() != "I") else None


@lru_cache(maxsize=8192)
def parse(text: str, dayfirst: bool) -> Period | None:
    """The day or period that ``text`` spells, or None."""
    if len(text) > 50:
        return None
    try:
        if text.isdecimal():
            return _from_digits(text)
        if usual := _USUAL_DAY.fullmatch(text):
            year, month, day = (
                usual.group(1, 2, 3) if usual[1] else usual.group(6, 4 + dayfirst, 5 - dayfirst)
            )
            return Period(date(int(year), int(month), int(day)), "")
        text = _FLAG.sub("", _WEEKDAY.sub("", _TIME.sub("", text.lower().lstrip("'"))))
        if number := re.fullmatch(r"(\d+)([.,]0+)?", text) or _LABELLED_YEAR.fullmatch(text):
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


def nth_part(year: int, part: int, parts: int) -> Period:
    return Period(date(year, 12 // parts * (part - 1) + 1, 1), FREQUENCY_OF_PARTS[parts])


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 40 else 2000)
    if not re.fullmatch(YEAR, digits):
        raise ValueError(digits)
    return int(digits)


def _from_digits(digits: str) -> Period | None:
    if len(digits) == 5 and int(digits) < 73051:
        return Period(date(1899, 12, 30) + timedelta(int(digits)), "")
    if len(digits) in (4, 6, 8):
        start = date(_year(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1))
        return Period(start, {4: "annual", 6: "monthly", 8: ""}[len(digits)])
    return None


def _from_parts(parts: list[str], dayfirst: bool) -> Period | None:
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        start = date(_year(year), _MONTHS[words[0]], int(day[0]) if day else 1)
        return Period(start, "" if day else "monthly")
    if len(words) == 1 and words[0] in _ROMAN and len(numbers) == 1:
        return nth_part(_year(numbers[0]), _ROMAN[words[0]], 4)
    if words in (["annual"], ["annual", "average"]) and [len(n) for n in numbers] == [4]:
        return nth_part(_year(numbers[0]), 1, 1)
    if len(numbers) == 2 and len(words) <= 1:
        year, part = numbers if len(numbers[0]) >= len(numbers[1]) else numbers[::-1]
        word = words[0] if words else "m"
        if word == "w":
            return Period(date.fromisocalendar(_year(year), int(part), 1), "weekly")
        if word in _PARTS_A_YEAR and (len(year) == 4 or word in ("q", "qtr", "quarter", "t")):
            if (word, part) in (("m", "13"), ("q", "05"), ("s", "03")) and words:
                return nth_part(_year(year), 1, 1)  # the BLS's annual means
            return nth_part(_year(year), int(part), _PARTS_A_YEAR[word])
    if len(numbers) == 3 and (not words or words == ["m", "d"]):
        first, second, third = numbers
        if len(first) == 4:
            return Period(date(_year(first), int(second), int(third)), "")
        month, day_of_month = (second, first) if dayfirst else (first, second)
        return Period(date(_year(third), int(month), int(day_of_month)), "")
    return None
