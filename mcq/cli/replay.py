"""``mcq replay``: compute one replication of one cell again, in this process."""

from __future__ import annotations

import argparse
import faulthandler
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcq.cli.parsing import add_plugins_option, assignments, seconds
from mcq.errors import InputError

if TYPE_CHECKING:
    from mcq.harness.replay import Replayed


def add_parser(subparsers: Any) -> None:
    summary = "rerun one replication of one cell, with the full traceback"
    parser = subparsers.add_parser("replay", help=summary, description=summary)
    add = parser.add_argument
    repeatable = {"action": "append", "default": [], "metavar": "KEY=V"}
    add("name", metavar="NAME", help="the experiment")
    add("--where", **repeatable, help="name the cell; repeatable")
    add("--rep", type=int, default=0, metavar="R", help="the replication, from 0 (default: 0)")
    add("--method", metavar="M", help="only this method (default: every one)")
    add("--export", metavar="FILE", help="write the sample to a .csv or .npz file")
    add("--strict", action="store_true", help="raise warnings as errors, to see their traceback")
    add("--timeout", type=seconds, metavar="SECONDS", help="show where a longer call is, and exit")
    add("--seed", type=int, metavar="S", help="as in the run")
    add("--set", **repeatable, help="as in the run")
    add("--methods", metavar="A,B", help="as in the run")
    add("--dgp", metavar="NAME", help="as in the run")
    add_plugins_option(parser)
    add("--data", metavar="DIR", help="as in the run")
    add("--out", metavar="DIR", help="the run's folder, which is only read (default: outputs/NAME)")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    where, changes = assignments("--where", options.where), assignments("--set", options.set)
    if options.export and Path(options.export).suffix not in (".csv", ".npz"):
        raise InputError(f"--export writes a .csv or .npz file, not {options.export}")
    from mcq.harness.plan.options import RunOptions, prepare
    from mcq.harness.replay import replay
    from mcq.reports.exports import write_sample

    methods = [name.strip() for name in options.methods.split(",")] if options.methods else []
    if options.method and not {options.method, f"+{options.method}"} & set(methods):
        # Beside the others, since --set may name a parameter of theirs.
        methods.append(options.method if methods else f"+{options.method}")
    chosen = RunOptions(
        options.name,
        seed=options.seed,
        where=where,
        set=changes,
        methods=methods or None,
        dgp=options.dgp,
        plugins=options.plugins,
        data=options.data,
    )
    plan = prepare(chosen)
    folder = Path(options.out or Path("outputs", plan.experiment.name)).expanduser()
    replayed = []
    with _tracing_faults(options.timeout):
        for each in replay(plan, options.rep, options.method, folder, options.strict):
            _print(each, options.rep, folder)
            replayed.append(each)
    if options.export:
        if len({repr(each.entry.cell) for each in replayed}) > 1:
            raise InputError("--export needs one cell, and --where cannot tell these apart")
        if replayed[0].sample is None:
            raise InputError("the DGP failed, so there is no sample to export")
        write_sample(replayed[0].sample, Path(options.export).expanduser())
        print(f"The sample is in {options.export}", file=sys.stderr)
    if failed := [each for each in replayed if each.outcome.failure]:
        raise InputError(f"{failed[0].entry.method} failed: {failed[0].outcome.failure}")


@contextmanager
def _tracing_faults(timeout: float | None) -> Iterator[None]:
    """A crash or a hang raises no exception, so have the interpreter say where it happened."""
    from mcq.harness.execute.activity import RUNNING, report_waits

    errors, enabled, watching = sys.__stderr__ or 2, faulthandler.is_enabled(), timeout is not None

    def enter(phase: int) -> None:
        faulthandler.cancel_dump_traceback_later()
        if watching and timeout and phase == RUNNING:
            faulthandler.dump_traceback_later(timeout, exit=True, file=errors)

    if not enabled:
        faulthandler.enable(errors)
    if watching:
        report_waits(enter)
        enter(RUNNING)
    try:
        yield
    finally:
        if watching:
            watching = False
            enter(RUNNING)
        if not enabled:
            faulthandler.disable()


def _print(replayed: Replayed, replication: int, folder: Path) -> None:
    from mcq.harness.store.encoding import decode_arrays

    entry, outcome = replayed.entry, replayed.outcome
    cell = [f"{axis}={value}" for axis, value in entry.cell.items()]
    print(", ".join([entry.method, *cell, f"replication {replication}"]))
    for name, number in zip(outcome.names, outcome.scalars, strict=True):
        print(f"  {name} = {number!r}")
    for name, array in (decode_arrays(outcome.arrays) if outcome.arrays else {}).items():
        print(f"  {name} =", str(array).replace("\n", "\n    "))
    for warning in outcome.warnings:
        print(f"  warned: {warning}")
    if outcome.failure:
        print(f"  failed: {outcome.failure}")
    verdicts = {
        True: f"The same as stored in {folder}.",
        False: f"NOT the same as stored in {folder}. Has an input changed, or is a draw unseeded?",
        None: f"Not compared: {folder} holds no value from this code and these options.",
    }
    print(f"  {verdicts[replayed.agrees]}", flush=True)
    if replayed.error:
        traceback.print_exception(replayed.error)
