"""Whatever the layout, the reader returns the table that was written, or raises InputError."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from mcq.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")

DAYS = ["{0:%Y-%m-%d}", "{0:%d/%m/%Y}", "{0:%m/%d/%Y}", "{0:%d %b %Y}", "{0:%Y%m%d}", "{serial}"]
SPELLINGS = {
    "YS": ["{0.year}", "{0.year} [YR{0.year}]", *DAYS],
    "QS": ["{0.year}" + mark + "{0.quarter}" for mark in ("Q", "-Q", "K", ":", ".", "")] + DAYS,
    "MS": [
        "{0:%Y-%m}",
        "{0:%YM%m}",
        "{0:%Y %b}",
        "{0:%Y%m}",
        "{0.year}.{0.month}",
        "{dot:g}",
        *DAYS,
    ],
    "W-FRI": DAYS,
    "B": DAYS,
}
NAMES = ["gdp", "Korea, Rep.", "S&P 500", "café", "x1", "10y yield", "May", "NA", "real GDP (%)"]


def random_table(rng):
    step = rng.choice(list(SPELLINGS))
    first = pd.Timestamp("1950") + pd.Timedelta(days=int(rng.integers(25_000)))
    dates = pd.date_range(first, periods=rng.integers(3, 30), freq=step, name="date", unit="us")
    names = rng.choice(NAMES, rng.integers(2, 9), replace=False).tolist()
    level, spread, digits = rng.choice([0, 2000, 40_000]), rng.choice([1, 30]), rng.integers(3)
    values = rng.normal(level, spread, (len(dates), len(names))).round(digits)
    values[1:][rng.random(values[1:].shape) < 0.1] = np.nan
    return pd.DataFrame(values, dates, names), step


def written(rng, table, step):
    spelling, delimiter = rng.choice(SPELLINGS[step]), rng.choice(list(",;\t|"))
    mark = rng.choice(list(".,")) if delimiter != "," else "."
    absent, flag = rng.choice(["", "NA", ":", ".."]), rng.choice(["", "", " p", " (e)"])
    origin = pd.Timestamp("1899-12-30")
    dates = [
        spelling.format(day, serial=(day - origin).days, dot=day.year + day.month / 100)
        for day in table.index
    ]

    def number(value):
        text = absent if np.isnan(value) else f"{value:.10g}".replace(".", mark)
        return text + flag * (text != absent and rng.random() < 0.1)

    body = [[date, *map(number, row)] for date, row in zip(dates, table.to_numpy(), strict=True)]
    lines = [[rng.choice(["date", "", "when"]), *table], *body[:: rng.choice([1, -1])]]
    if (shape := rng.integers(3)) == 1:
        lines = list(zip(*lines, strict=True))
    elif shape == 2:
        order = rng.permutation(4)
        long = [(name, row[0], row[at], "A") for row in body for at, name in enumerate(table, 1)]
        header = ("country", "date", rng.choice(["value", "growth"]), "status")
        lines = [[row[at] for at in order] for row in [header, *rng.permutation(long)]]
    lines = [["A title"], []] * rng.integers(2) + lines + [["Source: none"]] * rng.integers(2)
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(lines)
    return text.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_the_table_comes_back_or_is_refused(read, seed):
    rng, refused = np.random.default_rng(seed), 0
    for _ in range(100):
        table, step = random_table(rng)
        text = written(rng, table, step)
        try:
            found = read(text)
        except InputError:
            refused += 1
            continue
        assert found.sort_index(axis=1).equals(table.sort_index(axis=1)), text
    assert refused < 15


def test_damage_raises_nothing_but_input_error(read):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        text = list(written(rng, *random_table(rng)))
        for at in rng.integers(len(text), size=rng.integers(1, 6)):
            text[at] = rng.choice(["", '"', ",", "\n", "9", "x", ";", " ", "²"])
        try:
            assert read("".join(text)).index.is_monotonic_increasing
        except InputError:
            refused += 1
    assert 0 < refused < 200
