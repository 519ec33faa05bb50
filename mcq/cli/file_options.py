"""The options of every command that reads a user's file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mcq.data.defaults import FEW_SERIES

if TYPE_CHECKING:
    from mcq.data.options import Options

# The readers' messages name keywords; here the user needs the flags.
FLAGS = {
    r"dayfirst=True": "--dayfirst",
    r"dayfirst=False": "--monthfirst",
    r"date_column=False": "--no-dates",
    r"date_column=": "--date-column",
    r"\bfrequency='(\w+)'": r"--frequency \1",
    r"partial=True": "--partial",
    r"missing=\[(.*)\]": r"--missing=\1",
    r"codes=\{(.*): 2\}": r"--code \1=2",
    r"\b(gaps|decimal)='([^']*)'": r"--\1 \2",
    r"\b(sheet|block|encoding)=": r"--\1",
    r"\b(series|value)_column=": r"--\1-column",
    r"stack=True": "--stack",
    r"Change start, end, carry or drop": "Change --from, --to, --carry or --drop",
    r"between start=.* and end=.*": "in these dates",
}


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """FILE, and the flags that ``read_file`` and ``complete`` use."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a table of series; several are joined by date"
    )
    add = parser.add_argument_group("choosing the data").add_argument
    add("--columns", metavar="A,B", help="use only these series (default: all)")
    add("--exclude", metavar="A,B", help="leave these series out")
    add("--from", dest="first", metavar="DATE", help="the first date, as 1973, 1973Q2 or 1973-04")
    add("--to", dest="last", metavar="DATE", help="the last date; nothing later is used")
    add("--raw", action="store_true", help="do not apply a FRED file's transformation codes")
    add("--code", action="append", default=[], metavar="NAME=K", help="transform by FRED code K")
    add(
        "--drop",
        choices=("series", "dates", "none"),
        help=f"what to drop for missing values (default: dates up to {FEW_SERIES} series, "
        "series above)",
    )
    add("--carry", type=int, default=0, metavar="K", help="first carry values over K missing rows")
    add_reading_options(parser)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one frequency for all series").add_argument
    frequencies = ("daily", "weekly", "monthly", "quarterly", "semiannual", "annual")
    add(
        "--frequency",
        choices=frequencies,
        help="take or convert to this (default: the target's, or the coarsest)",
    )
    add(
        "--how",
        choices=("mean", "sum", "last"),
        default="mean",
        help="convert by this (default: mean)",
    )
    add("--partial", action="store_true", help="convert incomplete periods too")
    add = parser.add_argument_group("reading the file, where detection is not enough").add_argument
    add("--sheet", type=_name_or_position, help="a sheet's name, or its position from 0")
    add("--block", type=int, metavar="K", help="one of several stacked tables, from 0")
    add("--date-column", type=_name_or_position, metavar="NAME", help="or its position from 0")
    add("--shape", choices=("down", "across", "long"), help="how the dates and series are laid out")
    for kind, role in {"series": "names the series", "value": "holds the values"}.items():
        text = f"in a long table, it {role}; repeatable"
        add(f"--{kind}-column", action="append", type=_name_or_position, metavar="NAME", help=text)
    add("--stack", action="store_true", help="make one series of a table of years by months")
    add("--no-dates", dest="date_column", action="store_const", const=False, help="number the rows")
    add("--dayfirst", action="store_const", const=True, help="1/2/1999 is in February")
    add("--monthfirst", dest="dayfirst", action="store_const", const=False, help="it is in January")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--missing", action="append", default=[], metavar="TEXT", help="marks a missing value")
    add("--gaps", choices=("error", "fill", "keep"), default="error", help="gaps in the calendar")


def reading_options(options: argparse.Namespace) -> Options:
    from dataclasses import fields

    from mcq.data.options import Options

    return Options(**{each.name: getattr(options, each.name) for each in fields(Options)})


def _name_or_position(text: str) -> str | int:
    # Four digits are a year, as sheets are often named.
    return int(text) if text.isdecimal() and len(text) < 4 else text
