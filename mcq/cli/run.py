"""``mcq run``: run an experiment and print its table."""

import argparse
import sys
from typing import Any

from mcq.cli.parsing import add_plugins_option, assignments, caps
from mcq.errors import InputError


def add_parser(subparsers: Any) -> None:
    summary = "run an experiment, or resume it"
    parser = subparsers.add_parser("run", help=summary, description=summary)
    add = parser.add_argument
    repeatable = {"action": "append", "default": [], "metavar": "KEY=V[,V]"}
    add("name", metavar="NAME", help="an experiment from mcq list; table1 means qcov.table1")
    add("--reps", type=int, metavar="R", help="replications (default: the paper's count)")
    add("--cap", action="append", default=[], metavar="KEY=V:R", help="at most R in these cells")
    add("--seed", type=int, metavar="S", help="the seed of every random stream (default: fixed)")
    add("--jobs", type=int, metavar="J", help="worker processes (default: every core)")
    add("--where", **repeatable, help="keep only these cells; repeatable")
    add("--set", **repeatable, help="replace an axis or a parameter; repeatable")
    add("--methods", metavar="A,B", help="run these methods; +A adds A to the usual ones")
    add("--dgp", metavar="NAME", help="swap the data-generating process")
    add_plugins_option(parser)
    add("--out", metavar="DIR", help="write the files here (default: outputs/NAME)")
    add("--data", metavar="DIR", help="the data files (default: $MCQ_DATA, then the cache folder)")
    add("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    where, changes = assignments("--where", options.where), assignments("--set", options.set)
    from mcq.reports.run import run
    from mcq.reports.tables import terminal

    methods = options.methods
    finished = run(
        options.name,
        reps=options.reps,
        cap=caps(options.cap),
        seed=options.seed,
        jobs=options.jobs,
        where=where,
        set=changes,
        methods=None if methods is None else [name.strip() for name in methods.split(",")],
        dgp=options.dgp,
        plugins=options.plugins,
        out=options.out,
        data=options.data,
        quiet=options.quiet,
    )
    print(terminal(finished))
    if not any(len(values.replications) for values in finished.values()):
        first = next(iter(finished.values()))
        raise InputError(f"every replication failed. {first.method}: {first.failures[0]}")
    if not options.quiet:
        print(f"The files are in {finished.folder}", file=sys.stderr)
