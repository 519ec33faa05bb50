"""``mcq merge``: join the shards of a run and print its table."""

import argparse
from typing import Any

from mcq.cli.parsing import add_plugins_option


def add_parser(subparsers: Any) -> None:
    summary = "join the folders of mcq run --shard into one run"
    parser = subparsers.add_parser("merge", help=summary, description=summary)
    add = parser.add_argument
    add("folders", nargs="+", metavar="DIR", help="the shards' folders")
    add("--out", metavar="DIR", help="write the files here (default: outputs/NAME)")
    add_plugins_option(parser)
    add("--data", metavar="DIR", help="the data files (default: $MCQ_DATA, then the cache folder)")
    add("--jobs", type=int, metavar="J", help="processes for the spot checks (default: every core)")
    add("--no-verify", dest="verify", action="store_false", help="recompute none of the values")
    add("--quiet", action="store_true", help="print only the table")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.cli.run import present
    from mcq.harness.merging import merge
    from mcq.reports.printed_run import publish

    merged = merge(
        options.folders,
        out=options.out,
        plugins=options.plugins,
        data=options.data,
        jobs=options.jobs,
        verify=options.verify,
        quiet=options.quiet,
        publish=publish,
    )
    recorded = merged.info["options"]
    options.seed, options.dgp = merged.info["seed"], recorded["dgp"]
    options.set = [
        f"{key}={','.join(map(str, value if isinstance(value, list) else [value]))}"
        for key, value in recorded["set"].items()
    ]
    present(merged, options)
