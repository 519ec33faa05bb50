"""``mcq.run``, which takes the options of the command."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from mcq.harness.plan.options import RunOptions
from mcq.reports.printed_run import Run
from mcq.running.every import run_all
from mcq.running.one import exit_if_terminated, run_one

Options = ParamSpec("Options")
Result = TypeVar("Result")


def _taking(
    options: Callable[Options, RunOptions],
) -> Callable[[Callable[[RunOptions], Result]], Callable[Options, Result]]:
    """Give a function of ``RunOptions`` their fields as its signature, for editors and ``help``."""

    def decorate(function: Callable[[RunOptions], Result]) -> Callable[Options, Result]:
        @wraps(function)
        def call(*name: Options.args, **given: Options.kwargs) -> Result:
            return function(options(*name, **given))

        returns = inspect.signature(function).return_annotation
        vars(call)["__signature__"] = inspect.signature(options).replace(return_annotation=returns)
        return call

    return decorate


@_taking(RunOptions)
def run(options: RunOptions) -> Run | Any:
    """Run an experiment and write its files, as ``mcq run`` does.

    The arguments are the command's options. ``where`` and ``set`` map a name to a value or a
    list of values, as in ``where={"tau": [0.1, 0.5]}``, and ``cap={("N", 1000): 250}`` limits the
    replications of some cells. Replications already in the folder ``out`` are reused;
    ``verify=False`` is ``--no-verify``, and ``timeout`` and ``max_time`` are in seconds.
    The result's ``results`` is results.csv as a DataFrame, and its
    ``values()`` iterates over the raw replications of each cell and method.

    With ``dry_run``, with ``shard`` (``"2/8"`` or ``(2, 8)``) or for the name ``"all"`` there is
    no one table: the result prints what happened, and has ``results``, ``info`` and ``folder``.
    """
    outcome = run_all(options) if options.name == "all" else run_one(options)
    exit_if_terminated(outcome)
    return outcome
