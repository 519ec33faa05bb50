"""Lets the next run name the call that took a whole run down with it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mcq import messages
from mcq.harness.execute.activity import Activity, labels_of
from mcq.harness.execute.workers import Workers

_STEP, _LABELS = ".mcq.step", ".mcq.labels"


@contextmanager
def recording_steps(folder: Path, workers: Workers) -> Iterator[None]:
    """Keep this process's step in the locked ``folder``, where only a sudden end leaves it."""
    if culprit := _left_behind(folder):
        workers.isolate = True
        messages.warn(
            f"the last run here ended abruptly in {culprit}. This one computes in a separate "
            "process, where a crash is a counted failure."
        )
    with suppress(OSError):
        (folder / _LABELS).write_text(json.dumps(labels_of(workers.plan)), encoding="utf-8")
    workers.activity = Activity(folder / _STEP)
    workers.activity.rest()
    try:
        yield
    finally:
        workers.activity.close()
        for name in (_STEP, _LABELS):
            with suppress(OSError):
                (folder / name).unlink()


def _left_behind(folder: Path) -> str | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        labels = json.loads((folder / _LABELS).read_text(encoding="utf-8"))
        activity = Activity(folder / _STEP)
        step = activity.step()
        activity.close()
        return step.described(labels) if step else None
    return None
