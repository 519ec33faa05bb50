"""From a run's options to its plan. Running, replaying and merging all start here."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from mcq.errors import InputError
from mcq.harness.plan import Data, Plan, make_plan
from mcq.harness.registry import load_registry
from mcq.paths import cache_folder

DEFAULT_SEED = 12345
_LARGEST_INTEGER = 2**63 - 1


def prepare(
    name: str,
    *,
    seed: int | None = None,
    where: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    methods: Sequence[str] | None = None,
    dgp: str | None = None,
    plugins: Sequence[str | Path] = (),
    data: str | Path | None = None,
) -> Plan:
    """The plan of ``mcq run NAME`` with these options. Nothing is computed or written."""
    registry = load_registry(plugins)
    experiment = registry.experiment(name)
    seed = whole_number("seed", DEFAULT_SEED if seed is None else seed, least=0)
    names = _method_names(experiment.methods, methods)
    return make_plan(
        experiment,
        registry.dgp(dgp or experiment.dgp),
        [registry.method(each, experiment.name) for each in names],
        seed,
        _data(data),
        set or {},
        where or {},
    )


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > _LARGEST_INTEGER:
        raise InputError(f"{name} must be below 2**63")
    return int(value)


def _method_names(declared: Sequence[str], chosen: Sequence[str] | None) -> list[str]:
    """The chosen methods; a name after ``+`` is added to the experiment's own."""
    if chosen is None:
        chosen = declared
    if not chosen:
        raise InputError("methods needs at least one name")
    kept = declared if any(name.startswith("+") for name in chosen) else ()
    return list(dict.fromkeys([*kept, *(name.removeprefix("+") for name in chosen)]))


def _data(chosen: str | Path | None) -> Data:
    folder = chosen or os.environ.get("MCQ_DATA") or cache_folder() / "data"
    return Data(Path(folder).expanduser().absolute())
