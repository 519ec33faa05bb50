"""The computation that all the cells of an experiment share."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.workers import Workers
from mcq.harness.plan.planner import Plan
from mcq.harness.plan.streams import generator
from mcq.harness.store.database import Store
from mcq.harness.store.encoding import decode_arrays, encode_arrays


def stage_arrays(
    plan: Plan, store: Store | None, workers: Workers | int, progress: Progress, keep: bool = True
) -> dict[str, Any]:
    """The stage's result, always read back from its stored form so that a resumed run agrees.

    ``workers`` may be a number of local processes, which then last for the stage alone.
    """
    if isinstance(workers, int):
        with closing(Workers(workers, progress)) as own:
            return stage_arrays(plan, store, own, progress, keep)
    if plan.stage is None:
        return {}
    encoded = store.stage(plan.stage.key) if store else None
    if encoded is None:
        progress.say("Computing the stage that all cells share.")
        available = {
            "data": plan.data,
            "rng": generator(plan.stage.stream),
            "map": partial(_ordered_map, workers),
        }
        try:
            result = plan.stage.call(available)
            if not isinstance(result, Mapping):
                raise TypeError(f"expected a dict of arrays, got {type(result).__name__}")
            encoded = encode_arrays(result)
        except Exception as error:
            where = messages.located(error, plan.experiment.source)
            raise InputError(f"the stage failed in {where}") from error
        if store and keep:
            store.add_stage(plan.stage.key, encoded)
    return decode_arrays(encoded)


def _ordered_map(
    workers: Workers, function: Callable[[Any], Any], items: Iterable[Any]
) -> list[Any]:
    numbered = partial(_keeping_number, function)
    results = workers.map(numbered, enumerate(items))
    with closing(results):
        by_number = dict(results)
    return [by_number[number] for number in range(len(by_number))]


def _keeping_number(function: Callable[[Any], Any], item: tuple[int, Any]) -> tuple[int, Any]:
    return item[0], function(item[1])
