"""A run's options, and the plan that they give. Running, replaying and merging all start here."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from mcq.errors import InputError
from mcq.harness.define.registry import load_registry
from mcq.harness.plan.parts import Data, Plan
from mcq.harness.plan.planner import make_plan
from mcq.harness.plan.shards import Shard
from mcq.paths import cache_folder

DEFAULT_SEED = 12345
_LARGEST_INTEGER = 2**63 - 1


@dataclass(frozen=True)
class RunOptions:
    """The one list of a run's options: ``mcq.run`` takes these, and ``mcq run`` has a flag each."""

    name: str
    _: KW_ONLY
    reps: int | None = None
    cap: Mapping[tuple[str, Any], int] | None = None
    seed: int | None = None
    jobs: int | None = None
    where: Mapping[str, object] | None = None
    set: Mapping[str, object] | None = None
    methods: Sequence[str] | str | None = None
    dgp: str | None = None
    plugins: Sequence[str | Path] | str | Path | None = None
    out: str | Path | None = None
    data: str | Path | None = None
    quiet: bool = False
    target_se: float | None = None
    dry_run: bool = False
    backend: str = "local"
    scheduler: str | None = None
    shard: str | tuple[int, int] | None = None
    fresh: bool = False
    verify: bool = True
    timeout: float | None = None
    max_time: float | None = None
    applications: bool = False

    def __post_init__(self) -> None:
        """Refuse options that suit no experiment."""
        if self.reps is not None:
            whole_number("reps", self.reps, least=1)
        _check_positive("--target-se", self.target_se)
        _check_positive("--timeout", self.timeout)
        _check_positive("--max-time", self.max_time)
        if self.backend not in ("local", "dask"):
            raise InputError(f"--backend must be local or dask, not {self.backend!r}")
        if self.scheduler is not None and self.backend != "dask":
            raise InputError("--scheduler needs --backend dask")
        if self.shard is not None and self.target_se is not None:
            raise InputError("--target-se cannot go with --shard: no shard sees a whole cell")
        Shard.parse(self.shard)

    @property
    def part(self) -> Shard:
        return Shard.parse(self.shard)

    @property
    def plugin_paths(self) -> Sequence[str | Path]:
        return [self.plugins] if isinstance(self.plugins, str | Path) else self.plugins or ()

    def folder_under(self, root: Path) -> Path:
        return root if self.shard is None else root / self.part.folder_name


def prepare(options: RunOptions) -> Plan:
    """The plan of a run with these options. Nothing is computed or written."""
    registry = load_registry(options.plugin_paths)
    experiment = registry.experiment(options.name)
    seed = whole_number("seed", DEFAULT_SEED if options.seed is None else options.seed, least=0)
    names = _method_names(experiment.methods, options.methods)
    return make_plan(
        experiment,
        registry.dgp(options.dgp or experiment.dgp),
        [registry.method(each, experiment.name) for each in names],
        seed,
        _data(options.data),
        options.set or {},
        options.where or {},
    )


def _check_positive(flag: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise InputError(f"{flag} must be a positive number, not {value!r}")


def whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > _LARGEST_INTEGER:
        raise InputError(f"{name} must be below 2**63")
    return int(value)


def _method_names(declared: Sequence[str], chosen: Sequence[str] | str | None) -> list[str]:
    """The chosen methods; a name after ``+`` is added to the experiment's own."""
    if chosen is None:
        chosen = declared
    if isinstance(chosen, str):
        chosen = chosen.split(",")
    if not chosen:
        raise InputError("methods needs at least one name")
    kept = declared if any(name.startswith("+") for name in chosen) else ()
    return list(dict.fromkeys([*kept, *(name.removeprefix("+") for name in chosen)]))


def _data(chosen: str | Path | None) -> Data:
    folder = chosen or os.environ.get("MCQ_DATA") or cache_folder() / "data"
    return Data(Path(folder).expanduser().absolute())
