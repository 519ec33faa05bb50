"""``mcq compare``: the paired difference between two methods of a run."""

import argparse
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    summary = "give the paired differences between two methods, with standard errors"
    parser = subparsers.add_parser("compare", help=summary, description=summary)
    add = parser.add_argument
    add("folder", metavar="DIR", help="a run's folder")
    add("a", metavar="A", help="a method")
    add("b", metavar="B", help="the method to subtract from it")
    add("--metric", metavar="NAME", help="only this metric (default: every scalar one)")
    add(
        "--summary",
        metavar="KIND",
        help="mean, median, sd, variance, mse, rmse, or a level such as 0.9 (default: the table's)",
    )
    add("--ratio", action="store_true", help="also A over B; of variances, a relative efficiency")
    add("--out", metavar="FILE", help="also write the differences as CSV")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.summarise.comparison import compare
    from mcq.reports.files import write_atomically
    from mcq.reports.sheets import as_csv, as_text
    from mcq.reports.text import label

    table = compare(
        options.folder,
        options.a,
        options.b,
        metric=options.metric,
        summary=options.summary,
        ratio=options.ratio,
    )
    print(f"{label(options.a)} (a) less {label(options.b)} (b), on the same samples\n")
    print(as_text(table, {"z": 2}))
    if options.out:
        write_atomically(Path(options.out).expanduser(), as_csv(table))
