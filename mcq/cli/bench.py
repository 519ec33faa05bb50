"""``mcq bench``: time registered methods, ``mcq.quantreg`` beside its peers, or the suite."""

import argparse
import re
import sys
from typing import Any

from mcq.cli.parsing import add_plugins_option, assignments
from mcq.errors import InputError

# The options that each way of running takes, besides --repeats and --out.
_TAKES = {
    "": ("experiment", "dgp", "methods", "set", "plugins", "data"),
    "--peers": ("sizes", "quantiles", "time_limit"),
    "--suite": ("experiment", "plugins", "data", "time_limit"),
}
_REPEATS, _TIME_LIMIT = 5, 4.0


def add_parser(subparsers: Any) -> None:
    summary = "time methods over a grid of sizes, quantreg beside other solvers, or everything"
    parser = subparsers.add_parser("bench", help=summary, description=summary)
    add = parser.add_argument
    add("--experiment", metavar="NAME", help="whose DGP, params and metrics (default: table1)")
    add("--dgp", metavar="NAME", help="the data-generating process")
    add("--methods", metavar="A,B", help="time these methods; +A adds A to the usual ones")
    add("--set", action="append", default=[], metavar="KEY=V[,V]", help="sizes or a parameter")
    add_plugins_option(parser)
    add("--data", metavar="DIR", help="the data files (default: $MCQ_DATA, then the cache folder)")
    add("--repeats", type=int, metavar="R", help="timings, on fresh data (default: 5; suite: 3)")
    add("--out", default="outputs/bench", metavar="DIR", help="(default: outputs/bench)")
    add = parser.add_argument_group("beside other solvers").add_argument
    add("--peers", action="store_true", help="time mcq.quantreg and each installed peer")
    add("--sizes", metavar="NxP[,NxP]", help="rows by columns (default: 150x2 to 1000000x10)")
    add("--quantiles", type=int, metavar="Q", help="fit this many evenly spaced quantiles")
    add("--time-limit", type=float, metavar="S", help="skip a fit predicted slower (default: 4)")
    parser.add_argument_group("the figures of the performance page").add_argument(
        "--suite",
        nargs="?",
        const="",
        metavar="PART[,PART]",
        help="table1 (the ratio to R), simulations, tasks, solver, growth, start and harness, or "
        "only those named; applications runs only if named. --time-limit is then the seconds "
        "after which an experiment's other designs are estimated (default: 2)",
    )
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    if options.peers and options.suite is not None:
        raise InputError("--suite does not go with --peers; --suite solver times the peers")
    way = "--peers" if options.peers else "" if options.suite is None else "--suite"
    for name in (name for names in _TAKES.values() for name in names):
        if name not in _TAKES[way] and getattr(options, name) not in (None, []):
            ways = " or ".join(each for each in _TAKES if name in _TAKES[each])
            relation = f"does not go with {way}" if way else f"needs {ways}"
            raise InputError(f"--{name.replace('_', '-')} {relation}")
    if options.repeats is None and way != "--suite":
        options.repeats = _REPEATS
    {"": _methods, "--peers": _peers, "--suite": _suite}[way](options)


def _suite(options: argparse.Namespace) -> None:
    from mcq.bench.suite.clock import has_r
    from mcq.bench.suite.parts import PARTS, Settings, chosen_parts
    from mcq.messages import warn
    from mcq.reports.sheets import write_folder
    from mcq.reports.suite import machine, section

    given = {name: getattr(options, name) for name in ("repeats", *_TAKES["--suite"])}
    settings = Settings(**{name: value for name, value in given.items() if value is not None})
    names = chosen_parts(options.suite.replace(",", " ").split(), settings)
    if any(PARTS[name].needs_r for name in names) and not has_r():
        warn("R is left out: it needs Rscript on the path, with the package quantreg.")
    print(f"{machine()}\n", flush=True)
    written = []
    for number, name in enumerate(names, start=1):
        print(f"[{number}/{len(names)}] {name}", file=sys.stderr)
        part = PARTS[name]
        table = part.table(settings)
        print(section(part.title, part.explanation, table), flush=True)
        written += write_folder(options.out, {f"suite-{name}": table}, {})
    _announce(written, options.out)


def _methods(options: argparse.Namespace) -> None:
    from mcq.bench.methods import time_methods
    from mcq.harness.execute.progress import Progress
    from mcq.reports.benchmarks import timings_text, write_timings

    methods = options.methods
    timings = time_methods(
        options.experiment,
        assignments("--set", options.set),
        options.repeats,
        Progress("bench", quiet=False),
        methods=None if methods is None else [name.strip() for name in methods.split(",")],
        dgp=options.dgp,
        plugins=options.plugins,
        data=options.data,
    )
    print(timings_text(timings), flush=True)
    _announce(write_timings(timings, options.out), options.out)
    if not timings.table["repeats"].any():
        raise InputError("every method failed")


def _peers(options: argparse.Namespace) -> None:
    import pandas as pd

    from mcq.bench.peers import USUAL_CASES, Case, compare_peers
    from mcq.reports.benchmarks import case_text, ratios_text, write_peers

    count, cases = options.quantiles, list(USUAL_CASES)
    if options.sizes is not None:
        cases = [Case(n, p) for n, p in _sizes(options.sizes)]
    elif count is not None:
        cases = [case for case in cases if (case.quantiles > 1) == (count > 1)]
    if count is not None:
        cases = [case._replace(quantiles=count) for case in cases]
    limit = _TIME_LIMIT if options.time_limit is None else options.time_limit
    tables = []
    for case, rows in compare_peers(cases, options.repeats, limit):
        print(f"{case}\n{case_text(rows)}\n", flush=True)
        tables.append(rows)
    table = pd.concat(tables, ignore_index=True)
    print(ratios_text(table), flush=True)
    _announce(write_peers(table, options.out), options.out)


def _sizes(text: str) -> list[tuple[int, int]]:
    """The distinct sizes, smallest first, since each predicts the time of the next."""
    sizes = set()
    for word in text.split(","):
        if not (match := re.fullmatch(r"(\d{1,18})x(\d{1,18})", word.strip())):
            raise InputError(f"--sizes takes ROWSxCOLUMNS, as in 150x2,5000x10, not {word!r}")
        sizes.add((int(match[1]), int(match[2])))
    return sorted(sizes, key=lambda size: (size[0] * size[1], size))


def _announce(names: list[str], folder: str) -> None:
    print(f"Wrote {', '.join(names)} in {folder}", file=sys.stderr)
