"""Draws the samples of one replication."""

import warnings
from pathlib import Path
from typing import Any, Protocol

from mcq.errors import InputError
from mcq.harness.define.global_random import seed_all
from mcq.harness.define.opened_files import watching
from mcq.harness.define.sample import Sample, copied, share_panel
from mcq.harness.define.signatures import Call, Signature
from mcq.harness.execute.sample_guard import Guard
from mcq.harness.plan.fingerprints.reach import named
from mcq.harness.plan.parts import Data, Group, Series
from mcq.harness.plan.streams import generator
from mcq.harness.store.records import DGP_FAILED
from mcq.messages import origin

# These depend on the machine and not on the sample, so they stop the run and are never stored.
FATAL = (MemoryError, ImportError)
LONGEST_MESSAGE = 500


class Owner(Protocol):
    data: Data

    def reason(self, error: BaseException, file: Path | None, lead: str = "") -> str: ...

    def stage_for(self, call: Call) -> dict[str, Any]: ...


class Draws:
    """The samples of one task, each made when first needed; a failure is kept as its reason."""

    def __init__(
        self, owner: Owner, group: Group, replication: int, log: list[warnings.WarningMessage]
    ) -> None:
        self.owner, self.group, self.replication, self.log = owner, group, replication, log
        self.made: dict[str, tuple[Sample | Guard[Sample] | str, tuple[str, ...]]] = {}
        self.guarded = not all(series.built_in for series in group.series)
        self.seeded = self.guarded and any(series.may_draw for series in group.series)
        self.files: dict[str, str] = {}
        self.samples: list[Sample] = []
        self.drawn: Any = None
        self.drawn_warnings: tuple[str, ...] = ()
        self.stream_states: list[tuple[Any, Any]] = []

    def make(self, series: Series, given_up: str | None) -> None:
        made: Sample | Guard[Sample] | str
        noted: tuple[str, ...] = ()
        try:
            if given_up:
                made = DGP_FAILED + given_up + origin(None, series.dgp_file)
            elif self.guarded:
                with watching(self.files):
                    made = Guard(self._sample(series))
            else:
                made = self._sample(series)
            noted = () if given_up else self.drawn_warnings
        except FATAL as error:
            reason = self.owner.reason(error, series.dgp_file, "the DGP cannot run: ")
            raise InputError(reason) from error
        except (Exception, SystemExit) as error:
            made = self.owner.reason(error, series.dgp_file, DGP_FAILED)
        self.made[series.sample_key] = made, noted + drain(self.log)

    def _sample(self, series: Series) -> Sample:
        key = f"{self.group.stream} {self.replication}"
        if self.drawn is None or not series.shared.keys().isdisjoint(series.draw.arguments):
            if self.seeded:
                seed_all(key, named(series.dgp_generators))
            self._draw(series.draw)
        sample = self.drawn
        if callable(sample):
            # If the function draws too, its draws must not depend on which cells came before.
            for stream, state in self.stream_states:
                stream.state = state
            if self.seeded:
                seed_all(f"{key} cell", named(series.dgp_generators))
            sample = Signature(sample, "its result", ()).bind(series.shared)({})
        if not isinstance(sample, Sample):
            raise TypeError(f"it returned {type(sample).__name__}, not mcq.Sample")
        if self.guarded:  # The DGP may hand out the same object again, from a cache.
            sample = copied(sample)
        share_panel(sample, self.samples)
        self.samples.append(sample)
        return sample

    def _draw(self, call: Call) -> None:
        streams = {}
        if "rng" in call.specials:
            streams["rng"] = generator(self.group.stream, self.replication)
        if "fixed_rng" in call.specials:
            streams["fixed_rng"] = generator(self.group.fixed_stream)
        self.drawn = call({"data": self.owner.data, "stage": self.owner.stage_for(call), **streams})
        self.drawn_warnings = drain(self.log)
        if callable(self.drawn):
            bits = [stream.bit_generator for stream in streams.values()]
            self.stream_states = [(each, each.state) for each in bits]


def drain(log: list[warnings.WarningMessage]) -> tuple[str, ...]:
    noted = tuple(f"{each.category.__name__}: {each.message}"[:LONGEST_MESSAGE] for each in log)
    log.clear()
    return tuple(dict.fromkeys(noted))
