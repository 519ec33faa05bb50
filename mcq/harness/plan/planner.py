"""Works out what a run consists of: which values, from which streams, under which keys."""

from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, cast

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.definitions import Dgp, Experiment, Method
from mcq.harness.define.plugin_files import text_digests
from mcq.harness.define.registry import is_built_in
from mcq.harness.define.signatures import Call, Signature
from mcq.harness.plan.designs import Grid, build_grid, identity
from mcq.harness.plan.digests import describe, digest, file_digest
from mcq.harness.plan.fingerprints.libraries import foundations
from mcq.harness.plan.fingerprints.reach import Reach, Surveyor
from mcq.harness.plan.parts import Data, Entry, Group, Plan, Series, Stage

_DGP_SPECIALS = ("rng", "fixed_rng", "data", "stage")
_METHOD_SPECIALS = ("sample", "X", "y", "rng", "stage")
_STAGE_SPECIALS = ("data", "rng", "map")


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
        self.surveyor = Surveyor()
        self.code = {self.draw: self._survey("the DGP", dgp.function, dgp)}
        for method in methods:
            label = f"the method {method.name}"
            self.code[self.methods[method.name]] = self._survey(label, method.function, method)
        for label, each in (("the metrics", self.metrics), ("the stage", self.stage)):
            if each:
                self.code[each] = self._survey(label, each.function, experiment)
        self.reaches: dict[str, Reach] = {}
        self.fingerprints: dict[tuple[object, ...], str] = {}
        self.built_in = {
            each.name: all(is_built_in(part.source) for part in (experiment, dgp, each))
            for each in methods
        }
        self.file_digest = cache(file_digest)

    def defaults(self) -> dict[str, Any]:
        keywords = {name: v for each in self.signatures for name, v in each.defaults.items()}
        return {**keywords, **self.experiment.params}

    def plan(self, grid: Grid) -> Plan:
        common = {**self.experiment.params, **grid.fixed}
        files = [self._file_digests({**common, **cell}) for cell in grid.cells]
        stage = self._stage(grid, common, sorted({each for cell in files for each in cell}))
        draws = "rng" in self.draw.specials or (
            self.code[self.draw].draws and not is_built_in(self.dgp.source)
        )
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
            sets_a_seed=self.code[self.draw].seeds,
            reaches=self.reaches,
            texts=text_digests(),
        )

    def _series(
        self,
        name: str,
        settings: dict[str, Any],
        draw: Call,
        stream: str,
        files: Sequence[tuple[str, str]],
        stage: Stage | None,
    ) -> Series:
        method = self.methods[name].bind(settings)
        metrics = self.metrics.bind(settings) if self.metrics else None
        calls = [call for call in (draw, method, metrics) if call]
        shared = {axis: settings[axis] for axis in self.dgp.shared_across if axis in settings}
        staged = stage if any("stage" in call.specials for call in calls) else None
        code = [each for each in (self.draw, self.methods[name], self.metrics) if each]
        arguments = [call.arguments for call in calls]
        fingerprint = self._fingerprint(code, [*arguments, shared], files, staged)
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
            built_in=self.built_in[name],
            may_draw=self.reaches[fingerprint].may_draw,
            generators=tuple(self.reaches[fingerprint].generators()),
            dgp_generators=tuple(self.code[self.draw].generators()),
        )

    def _survey(self, label: str, value: object, owner: Dgp | Method | Experiment) -> Reach:
        if owner.source is None:
            return self.surveyor.reach(label, value)
        return self.surveyor.reach(f"{owner.source.name}: {label}", value, str(owner.source.parent))

    def _fingerprint(
        self,
        code: list[Signature],
        arguments: list[dict[str, Any]],
        files: Sequence[tuple[str, str]],
        stage: Stage | None = None,
    ) -> str:
        """Of the code, the settings that are objects, the declared files and the stage."""
        objects = {
            name: value
            for part in arguments
            for name, value in part.items()
            if not isinstance(value, int | float | str | None)
        }
        known = (*code, *objects, *map(id, objects.values()), *files, stage is None)
        if known not in self.fingerprints:
            reach = Reach(foundations())
            for name, content in files:
                reach.parts[name] = reach.parts.get(name, "") + content
            for signature in code:
                reach.add(self.code[signature])
            for name, value in objects.items():
                reach.add(self._survey(f"the setting {name}", _as_key(value), self.experiment))
            if stage:
                reach.add(self.reaches[stage.fingerprint])
                reach.parts["the stage's settings"] = stage.stream
            self.fingerprints[known] = digest(reach.parts)
            self.reaches[self.fingerprints[known]] = reach
        return self.fingerprints[known]

    def _stage(
        self, grid: Grid, common: dict[str, Any], files: Sequence[tuple[str, str]]
    ) -> Stage | None:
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
        fingerprint = self._fingerprint([self.stage], [call.arguments], files)
        generators = tuple(self.reaches[fingerprint].generators())
        built_in = is_built_in(self.experiment.source)
        return Stage(call, digest(stream, fingerprint), stream, fingerprint, built_in, generators)

    def _file_digests(self, settings: dict[str, Any]) -> list[tuple[str, str]]:
        if not self.files:
            return []
        call = self.files.bind({**self.draw.defaults, **settings})
        try:
            paths = call({"data": self.data})
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(messages.located(error, self.dgp.source)) from error
        paths = [paths] if isinstance(paths, str | Path) else paths
        return [(Path(path).name, self.file_digest(Path(path))) for path in paths]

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


def _as_key(setting: object) -> object:
    """``run.json`` hands tuples back as lists, and a merge must find the same series."""
    if type(setting) in (list, tuple):
        return [_as_key(each) for each in cast(Sequence[object], setting)]
    return describe(setting) if isinstance(setting, Real) else setting


def _role(kind: str, definition: Dgp | Method | Experiment) -> str:
    place = f" in {definition.source}" if definition.source else ""
    return f"the {kind} {definition.name!r}{place}"
