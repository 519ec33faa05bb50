"""What a plan consists of."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcq.harness.define.definitions import Dgp, Experiment
from mcq.harness.define.signatures import Call
from mcq.harness.plan import memory
from mcq.harness.plan.designs import Cell
from mcq.harness.plan.fingerprints.reach import Binding, Reach


@dataclass(frozen=True)
class Data:
    """What a function that names ``data`` receives."""

    folder: Path


@dataclass(frozen=True)
class Series:
    """The replications of one method in one cell. Cells that compute the same thing share one.

    The harness seeds global random states around code that is not ``built_in``, guards the sample
    from it and watches what it reads. ``generators`` are the module-level ones that it reaches.
    """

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
    built_in: bool = False
    may_draw: bool = True
    generators: tuple[Binding, ...] = ()
    dgp_generators: tuple[Binding, ...] = ()

    @property
    def staged(self) -> bool:
        return any(
            "stage" in call.specials for call in (self.draw, self.method, self.metrics) if call
        )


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
    fingerprint: str
    built_in: bool
    generators: tuple[Binding, ...]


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
    sets_a_seed: bool  # The DGP may, which would make its replications alike.
    reaches: dict[str, Reach]  # by fingerprint
    texts: dict[str, str]  # digests of the plugins and their helpers, by file name

    @property
    def built_in(self) -> bool:
        return all(series.built_in for _, _, series in self.placed())

    def placed(self) -> Iterator[tuple[int, int, Series]]:
        """Each series, after the number of its group and its position there."""
        for number, group in enumerate(self.groups):
            yield from ((number, position, each) for position, each in enumerate(group.series))

    def largest_sample(self) -> memory.Need:
        draws = (each.draw for group in self.groups for each in group.series)
        return max(memory.sample_need(draw.arguments) for draw in draws)
