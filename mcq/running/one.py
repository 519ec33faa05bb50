"""One experiment, and how its run ended."""

import signal

from mcq.errors import InputError
from mcq.harness.execute.stopping import TERMINATED
from mcq.harness.plan.options import RunOptions
from mcq.harness.runner import execute
from mcq.harness.summarise.results import Notice
from mcq.harness.summarise.summaries import incidents
from mcq.reports.printed_run import Run, publish


def run_one(options: RunOptions) -> Run | Notice:
    return execute(options, publish)


def require_a_success(finished: Run | Notice) -> None:
    if not isinstance(finished, Run) or "partial" in finished.info:
        return
    if (seen := incidents(finished))["failures"] == seen["attempts"]:
        first = next(iter(finished.values()))
        raise InputError(f"every replication failed. {first.method}: {first.failures[0]}")


def exit_if_terminated(outcome: Run | Notice) -> None:
    """SIGTERM was only put off until the table was written."""
    if outcome.info.get("partial", {}).get("stopped_by") == TERMINATED:
        raise SystemExit(128 + signal.SIGTERM)
