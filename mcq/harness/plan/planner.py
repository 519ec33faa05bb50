"""Works out what a run consists of: which values, from which streams, under which keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.definitions import Dgp, Experiment, Method
from mcq.harness.define.signatures import Call, Signature
from mcq.harness.plan import memory
from mcq.harness.plan.designs import Cell, Grid, build_grid, identity
from mcq.harness.plan.fingerprints import digest, file_digest, library_digest

_DGP_SPECIALS = ("rng", "fixed_rng", "data", "stage")
_METHOD_SPECIALS = ("sample", "X", "y", "rng", "stage")
_STAGE_SPECIALS = ("data", "rng", "map")


@dataclass(frozen=True)
class Data:
    """What a function that names ``data`` receives."""

    folder: Path


@dataclass(frozen=True)
class Series:
    """The replications of one method in one cell. Cells that compute the same thing share one."""

    key: str
    fingerprint: str
    method_name: str
    settings: dict[str, Any]
    draw: Call
    shared: dict[str, Any]
    sample_key: str
    method: Call
    method_stream: str
    metrics: Call | None
    metrics_stream: str
    dgp_file: Path | None = None
    method_file: Path | None = None


@dataclass(frozen=True)
class Group:
    """The series that one task computes from one stream."""

    stream: str
    fixed_stream: str
    series: list[Series] = field(default_factory=list)


@dataclass(frozen=True)
class Entry:
    """A place in the table, and the key of the series that fills it."""

    cell: Cell
    method: str
    key: str
    own_design: bool


@dataclass(frozen=True)
class Stage:
    call: Call
    key: str
    stream: str


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    dgp: Dgp
    seed: int
    data: Data
    axes: list[str]
    groups: list[Group]
    entries: list[Entry]
    stage: Stage | None
    reads_data_only: bool

    def largest_sample(self) -> memory.Need:
        draws = (each.draw for group in self.groups for each in group.series)
        return max(memory.sample_need(draw.arguments) for draw in draws)


def make_plan(
    experiment: Experiment,
    dgp: Dgp,
    methods: Sequence[Method],
    seed: int,
    data: Data,
    changes: Mapping[str, Any],
    where: Mapping[str, Any],
) -> Plan:
    planner = _Planner(experiment, dgp, methods, seed, data)
    grid = build_grid(experiment.design, planner.defaults(), changes, where)
    return planner.plan(grid)


class _Planner:
    def __init__(
        self, experiment: Experiment, dgp: Dgp, methods: Sequence[Method], seed: int, data: Data
    ) -> None:
        self.experiment, self.dgp, self.seed, self.data = experiment, dgp, seed, data
        self.draw = Signature(dgp.function, _role("DGP", dgp), _DGP_SPECIALS)
        self.methods = {
            each.name: Signature(each.function, _role("method", each), _METHOD_SPECIALS)
            for each in methods
        }
        self.method_files = {each.name: each.source for each in methods}
        self.files = self.metrics = self.stage = None
        if dgp.files:
            self.files = Signature(dgp.files, _role("files of the DGP", dgp), ["data"])
        if experiment.metrics:
            role = _role("metrics of", experiment)
            self.metrics = Signature(experiment.metrics, role, _METHOD_SPECIALS, skip=1)
        if experiment.stage:
            role = _role("stage of", experiment)
            self.stage = Signature(experiment.stage, role, _STAGE_SPECIALS)
        candidates = (self.stage, self.metrics, *self.methods.values(), self.draw)
        self.signatures = [each for each in candidates if each]
        self.code = {each: digest(each.function) for each in self.signatures}
        self.file_digest = cache(file_digest)

    def defaults(self) -> dict[str, Any]:
        keywords = {name: v for each in self.signatures for name, v in each.defaults.items()}
        return {**keywords, **self.experiment.params}

    def plan(self, grid: Grid) -> Plan:
        common = {**self.experiment.params, **grid.fixed}
        files = [self._file_digests({**common, **cell}) for cell in grid.cells]
        stage = self._stage(grid, common, sorted({each for cell in files for each in cell}))
        draws = "rng" in self.draw.specials
        groups: dict[str, Group] = {}
        planned: set[str] = set()
        entries = []
        for cell, cell_files in zip(grid.cells, files, strict=True):
            settings = {**common, **cell}
            draw = self.draw.bind(settings)
            stream = digest(self.seed, self.dgp.name, self._unshared(draw.arguments))
            # With no draws to share, separate cells let real data spread over the workers.
            group_key = stream if draws else identity([stream, self._unshared(cell)])
            group = groups.setdefault(group_key, Group(stream, digest(stream, "fixed")))
            for name in self.methods:
                series = self._series(name, settings, draw, stream, cell_files, stage)
                if series.key not in planned:
                    planned.add(series.key)
                    group.series.append(series)
                own = self._is_own_design(name, settings, grid)
                entries.append(Entry(cell, name, series.key, own))
        return Plan(
            experiment=self.experiment,
            dgp=self.dgp,
            seed=self.seed,
            data=self.data,
            axes=grid.axes,
            groups=[group for group in groups.values() if group.series],
            entries=entries,
            stage=stage,
            reads_data_only=bool(self.files) and not draws,
        )

    def _series(
        self,
        name: str,
        settings: dict[str, Any],
        draw: Call,
        stream: str,
        files: list[str],
        stage: Stage | None,
    ) -> Series:
        method = self.methods[name].bind(settings)
        metrics = self.metrics.bind(settings) if self.metrics else None
        calls = [call for call in (draw, method, metrics) if call]
        shared = {axis: settings[axis] for axis in self.dgp.shared_across if axis in settings}
        staged = stage.key if stage and any("stage" in call.specials for call in calls) else None
        code = [self.code[each] for each in (self.draw, self.methods[name], self.metrics) if each]
        fingerprint = digest(library_digest(), code, files, staged)
        arguments = [call.arguments for call in calls]
        return Series(
            key=digest(stream, name, fingerprint, shared, arguments),
            fingerprint=fingerprint,
            method_name=name,
            settings={key: value for part in (*arguments, shared) for key, value in part.items()},
            draw=draw,
            shared=shared,
            sample_key=identity(shared),
            method=method,
            method_stream=digest(stream, "method", name, method.arguments),
            metrics=metrics,
            metrics_stream=digest(stream, "metrics", name, arguments[1:]),
            dgp_file=self.dgp.source,
            method_file=self.method_files[name],
        )

    def _stage(self, grid: Grid, common: dict[str, Any], files: list[str]) -> Stage | None:
        users = [each for each in self.signatures if "stage" in each.specials]
        if not users:
            return None
        if not self.stage:
            raise InputError(f"{users[0].role} asks for a stage, but the experiment has none")
        if varying := [name for name in self.stage.names if name in grid.axes]:
            raise InputError(
                f"{self.stage.role} runs once for all cells, "
                f"so {messages.listing(varying)} cannot be an axis"
            )
        call = self.stage.bind(common)
        seed = self.seed if "rng" in call.specials else None
        stream = digest(seed, "stage", call.arguments)
        return Stage(call, digest(stream, library_digest(), self.code[self.stage], files), stream)

    def _file_digests(self, settings: dict[str, Any]) -> list[str]:
        if not self.files:
            return []
        call = self.files.bind({**self.draw.defaults, **settings})
        try:
            paths = call({"data": self.data})
        except InputError:
            raise
        except Exception as error:
            raise InputError(messages.located(error, self.dgp.source)) from error
        paths = [paths] if isinstance(paths, str | Path) else paths
        return [self.file_digest(Path(path)) for path in paths]

    def _unshared(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in values.items() if name not in self.dgp.shared_across}

    def _is_own_design(self, method: str, settings: dict[str, Any], grid: Grid) -> bool:
        """Whether everything that the table's own columns do not show is as declared."""
        params = self.experiment.params
        for signature in (self.draw, self.methods[method], self.metrics, self.stage):
            if signature is None:
                continue
            declared = {**signature.defaults, **params}
            used = signature.bind(settings).arguments.keys() | set(self.dgp.shared_across)
            for name in (used & settings.keys() & declared.keys()) - set(grid.declared_axes):
                if identity(settings[name]) != identity(declared[name]):
                    return False
        return self.dgp.name == self.experiment.dgp


def _role(kind: str, definition: Dgp | Method | Experiment) -> str:
    place = f" in {definition.source}" if definition.source else ""
    return f"the {kind} {definition.name!r}{place}"
