"""``mcq run``: run an experiment and print its table."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from mcq.cli.parsing import add_plugins_option, assignments, caps, seconds
from mcq.errors import InputError
from mcq.messages import warn


def add_parser(subparsers: Any) -> None:
    summary = "run an experiment, or resume it"
    parser = subparsers.add_parser("run", help=summary, description=summary)
    add = parser.add_argument
    repeatable = {"action": "append", "default": [], "metavar": "KEY=V[,V]"}
    add("name", metavar="NAME", help="an experiment from mcq list, or all for every simulation")
    add("--reps", type=int, metavar="R", help="replications (default: the paper's count)")
    add("--cap", action="append", default=[], metavar="KEY=V:R", help="at most R in these cells")
    add("--target-se", type=float, metavar="SE", help="stop each cell at this standard error")
    add("--seed", type=int, metavar="S", help="the seed of every random stream (default: fixed)")
    add("--jobs", type=int, metavar="J", help="worker processes (default: every core)")
    add("--where", **repeatable, help="keep only these cells; repeatable")
    add("--set", **repeatable, help="replace an axis or a parameter; repeatable")
    add("--methods", metavar="A,B", help="run these methods; +A adds A to the usual ones")
    add("--dgp", metavar="NAME", help="swap the data-generating process")
    add_plugins_option(parser)
    add("--out", metavar="DIR", help="write the files here (default: outputs/NAME)")
    add("--data", metavar="DIR", help="the data files (default: $MCQ_DATA, then the cache folder)")
    add("--dry-run", action="store_true", help="estimate time and memory; store nothing")
    add("--backend", choices=("local", "dask"), default="local", help="where the workers run")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: a local cluster)")
    add("--shard", metavar="I/N", help="compute part I of N, for mcq merge to join")
    add("--fresh", action="store_true", help="compute everything anew, and keep the old values")
    add("--no-verify", dest="verify", action="store_false", help="reuse values without spot checks")
    add("--timeout", type=seconds, metavar="SECONDS", help="a longer call is a counted failure")
    add("--max-time", type=seconds, metavar="SECONDS", help="stop then, with a partial table")
    add("--applications", action="store_true", help="with all: those on real data too")
    add("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.plan.options import RunOptions

    given = {field.name: getattr(options, field.name) for field in fields(RunOptions)}
    given["where"] = assignments("--where", options.where)
    given["set"] = assignments("--set", options.set)
    given["cap"] = caps(options.cap)
    methods = options.methods
    given["methods"] = None if methods is None else [name.strip() for name in methods.split(",")]
    from mcq.running.every import run_all
    from mcq.running.one import exit_if_terminated, run_one

    chosen = RunOptions(**given)
    with _plain_warnings():
        if options.name != "all":
            present(outcome := run_one(chosen), options)
        else:
            outcome = run_all(chosen, lambda finished: present(finished, options, end="\n\n"))
            if outcome.info["failed"]:
                raise InputError(outcome.text)
            print(outcome, file=sys.stderr)
    exit_if_terminated(outcome)


def present(finished: Any, options: argparse.Namespace, end: str = "\n") -> None:
    """Print the table, then on standard error how to replay what failed or warned."""
    from mcq.reports.incidents import replay_lines
    from mcq.reports.printed_run import Run
    from mcq.running.one import require_a_success

    print(finished, end=end, flush=True)
    if not isinstance(finished, Run):
        return
    if options.quiet:
        require_a_success(finished)
    for line in replay_lines(finished, _identifying_words(options)):
        print(line, file=sys.stderr)
    if not options.quiet:
        require_a_success(finished)
        print(f"The files are in {finished.folder}", file=sys.stderr)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def _identifying_words(options: argparse.Namespace) -> list[str]:
    words = []
    for name in ("seed", "set", "dgp", "plugins", "data"):
        given = getattr(options, name)
        for value in given if isinstance(given, list) else [given]:
            words += [] if value is None else [f"--{name}", str(value)]
    return words
