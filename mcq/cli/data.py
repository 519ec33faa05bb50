"""``mcq data``: show how a file is read; list the applications' data sets, and download them."""

import argparse
import sys
from typing import Any

from mcq.cli.file_options import add_reading_options
from mcq.cli.speech import gather_words, worked_parser
from mcq.errors import InputError

_EXAMPLES = """\
examples:
  mcq data show gdp.csv
  mcq data show gdp.csv nfci.csv --out joined.csv
  mcq data list
  mcq data fetch fred-qd"""


def add_parser(subparsers: Any) -> None:
    summary = "show how a file is read; list or download the applications' data sets"
    usage = "{show FILE... | list [NAME] | fetch NAME}"
    parser = worked_parser(subparsers, "data", summary, usage, _EXAMPLES)
    parser.add_argument("action", choices=("show", "list", "fetch"), nargs="?", default="list")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a file, or a key from the list")
    parser.add_argument("--out", metavar="FILE", help="show: save the clean table here, as CSV")
    parser.add_argument("--folder", help="use this folder instead of $MCQ_DATA and the cache")
    parser.add_argument("--url", help="fetch from this address instead of the publisher's")
    parser.add_argument("--force", action="store_true", help="fetch even if the file is present")
    parser.add_argument(
        "--timeout", type=float, default=300, metavar="SECONDS", help="time limit (default: 300)"
    )
    add_reading_options(parser)
    gather_words(parser, "names")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    if options.action == "show":
        from mcq.cli.data_show import show

        return show(options)
    if len(options.names) > 1 or options.out:
        raise InputError(f"mcq data {options.action} takes one name at most, and no --out")
    options.name = options.names[0] if options.names else None
    (_fetch if options.action == "fetch" else _list)(options)


def _list(options: argparse.Namespace) -> None:
    from mcq.data.catalogue import CATALOGUE, data_set, folders, locate

    for entry in [data_set(options.name)] if options.name else CATALOGUE:
        state = "present" if locate(entry, options.folder) else "missing"
        print(f"{entry.key:<20} {state}  {entry.file:<47} {entry.publisher}")
        if options.name:
            print(f"From {entry.source}")
    print("\nLooked in " + ", then ".join(map(str, folders(options.folder))))


def _fetch(options: argparse.Namespace) -> None:
    from mcq.data.catalogue import data_set, folders, locate
    from mcq.data.download import fetch

    if not options.name:
        raise InputError("name the data set to fetch; `mcq data list` shows them")
    entry = data_set(options.name)
    if (path := locate(entry, options.folder)) and not options.force:
        print("Already present; --force fetches it again.", file=sys.stderr)
    else:
        path = fetch(entry, folders(options.folder)[-1], options.url, options.timeout)
        if entry.latest and not options.url:
            print("This is today's vintage, newer than the file name says.", file=sys.stderr)
        if (first := locate(entry, options.folder)) != path:
            print(f"{first} is still found first.", file=sys.stderr)
    print(path)
