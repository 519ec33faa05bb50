"""``mcq export``: a store's raw replications as tidy CSV."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from mcq.errors import InputError


def add_parser(subparsers: Any) -> None:
    summary = "write a run's raw replications as tidy CSV"
    parser = subparsers.add_parser("export", help=summary, description=summary)
    parser.add_argument("folder", metavar="DIR", help="a run's folder, or its store")
    parser.add_argument("--out", metavar="FILE", help="the CSV file (default: standard output)")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.store.catalogue import store_in
    from mcq.reports.exports import write_replications

    store = store_in(options.folder)
    if options.out is None:
        write_replications(store, sys.stdout)
        return
    path = Path(options.out).expanduser()
    if path.is_dir() or (path.exists() and path.samefile(store)):
        raise InputError(f"--out names the CSV file to write, which cannot be {path}")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as stream:
            write_replications(store, stream)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
