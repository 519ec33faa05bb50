"""``mcq report``: one HTML page over finished runs, and their scorecard in Markdown."""

import argparse
import sys
from pathlib import Path
from typing import Any

from mcq.errors import InputError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write one HTML page over finished runs",
        description="Write one self-contained HTML page with the tables, figures and notes of "
        "finished runs, and print their agreement with the papers in Markdown.",
    )
    parser.add_argument(
        "folders",
        nargs="*",
        type=Path,
        default=[Path("outputs")],
        metavar="DIR",
        help="a run's folder, or a folder with runs below it (default: outputs)",
    )
    only = parser.add_mutually_exclusive_group()
    only.add_argument(
        "--out",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="the page to write (default: report.html)",
    )
    only.add_argument("--scorecard", action="store_true", help="print the scorecard, with no page")
    parser.set_defaults(handle=_report)


def _report(options: argparse.Namespace) -> None:
    from mcq.reports import scorecard
    from mcq.reports.files import write_atomically
    from mcq.reports.page import page
    from mcq.reports.saved import find_runs, read_run
    from mcq.reports.text import count

    if options.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out takes a file name that ends in .html, not {options.out}.")
    finished, unfinished = find_runs(options.folders)
    for folder in unfinished:
        print(f"mcq: warning: {folder} is left out: it has no run.json.", file=sys.stderr)
    runs = [read_run(folder) for folder in finished]
    if not options.scorecard:
        write_atomically(options.out, page(runs))
        print(f"Wrote {options.out} with {count(len(runs), 'run')}.", file=sys.stderr)
    print(scorecard.markdown(runs))
