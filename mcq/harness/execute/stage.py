"""The computation that all the cells of an experiment share."""

import random
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.global_random import preserved, seed_all
from mcq.harness.define.opened_files import watching
from mcq.harness.execute.inputs import changed_inputs, environment_of
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.workers import Workers
from mcq.harness.plan.fingerprints.reach import named
from mcq.harness.plan.fingerprints.values import Digester
from mcq.harness.plan.parts import Plan, Stage
from mcq.harness.plan.streams import generator
from mcq.harness.store.database import Store
from mcq.harness.store.encoding import decode_arrays, encode_arrays

# A user's stage that takes longer is computed again only if something that it read has changed.
_QUICK_SECONDS = 2.0
_SLOW = "<slow>"


def stage_arrays(
    plan: Plan,
    store: Store | None,
    workers: Workers | int,
    progress: Progress,
    keep: bool = True,
    verify: bool = False,
    fresh: bool = False,
) -> dict[str, Any]:
    """The stage's result, always read back from its stored form so that a resumed run agrees.

    ``workers`` may be a number of local processes, which then last for the stage alone.
    """
    if (stage := plan.stage) is None:
        return {}
    if isinstance(workers, int):
        with closing(Workers(plan, workers, progress)) as own:
            return stage_arrays(plan, store, own, progress, keep, verify, fresh)
    stored = store.stage(stage.key) if store else None
    known = environment_of(plan.reaches[stage.fingerprint])
    if store and stored is not None and not fresh:
        recorded = store.history.inputs(store.history.current(stage.key))
        settled = _SLOW in recorded and not changed_inputs(recorded, known)
        if stage.built_in or settled or not verify:
            return decode_arrays(stored)
    progress.say("Computing the stage that all cells share.")
    started = time.perf_counter()
    encoded = _computed(plan, stage, workers, known)
    if time.perf_counter() - started > _QUICK_SECONDS:
        known[_SLOW] = ""
    if stored is not None and _digest(stored) == _digest(encoded):
        encoded = stored
    if store and keep:
        if stored is not None and encoded is not stored:
            store.history.supersede([stage.key])
        store.add_stage(stage.key, encoded)
        store.history.record_inputs({store.history.current(stage.key): known}, replace=True)
    return decode_arrays(encoded)


def _digest(encoded: bytes) -> str:
    return Digester()(decode_arrays(encoded))


def _computed(plan: Plan, stage: Stage, workers: Workers, files: dict[str, str]) -> bytes:
    available = {
        "data": plan.data,
        "rng": generator(stage.stream),
        "map": partial(_ordered_map, workers, stage, files),
    }
    try:
        with _own_state(stage, f"{plan.seed} stage", files):
            result = stage.call(available)
        if not isinstance(result, Mapping):
            raise TypeError(f"expected a dict of arrays, got {type(result).__name__}")
        return encode_arrays(result)
    except (Exception, SystemExit) as error:
        where = messages.located(error, plan.experiment.source)
        raise InputError(f"the stage failed in {where}") from error


def _own_state(stage: Stage, key: str, files: dict[str, str]) -> ExitStack:
    stack = ExitStack()
    if not stage.built_in:
        generators = [each.value for each in stage.generators]
        stack.enter_context(preserved(generators))
        stack.enter_context(watching(files))
        seed_all(key, named(stage.generators))
    return stack


def _ordered_map(
    workers: Workers,
    stage: Stage,
    files: dict[str, str],
    function: Callable[[Any], Any],
    items: Iterable[Any],
) -> list[Any]:
    key = "" if stage.built_in else f"map {random.getrandbits(128)}"
    by_number = {}
    with closing(workers.map(partial(_mapped, stage, key, function), enumerate(items))) as results:
        for number, result, read in results:
            by_number[number] = result
            files.update(read)
    return [by_number[number] for number in range(len(by_number))]


def _mapped(
    stage: Stage, key: str, function: Callable[[Any], Any], item: tuple[int, Any]
) -> tuple[int, Any, dict[str, str]]:
    files: dict[str, str] = {}
    with _own_state(stage, f"{key} {item[0]}", files):
        return item[0], function(item[1]), files
