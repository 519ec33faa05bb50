"""What a process is computing, kept in a mapped file so that it outlives a crash."""

import builtins
import mmap
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from mcq.harness.plan.parts import Plan

Labels: TypeAlias = list[list[tuple[str, str, str]]]

_CALL = struct.Struct("<qqqq?")
_SIZE = _CALL.size + 1
RUNNING, IMPORTING, COMPILING = range(3)


class Step(NamedTuple):
    """One call of a user's code: a series' method and metrics, or else its DGP."""

    group: int
    position: int
    replication: int
    drawing: bool

    def described(self, labels: Labels) -> str:
        dgp, method, cell = labels[self.group][self.position]
        who = f"the DGP {dgp}" if self.drawing else f"the method {method}"
        return f"{who}, replication {self.replication}" + (f" of {cell}" if cell else "")


def labels_of(plan: Plan) -> Labels:
    """By group and position: the names of the DGP, the method and the cell."""
    cells = {e.key: ", ".join(f"{k}={v}" for k, v in e.cell.items()) for e in plan.entries}
    return [
        [(plan.dgp.name, series.method_name, cells[series.key]) for series in group.series]
        for group in plan.groups
    ]


class Activity:
    """Any process that opens the same ``path`` sees the same. Without one, it is private."""

    def __init__(self, path: Path | None = None) -> None:
        self._calls = 0
        self._memory: mmap.mmap | bytearray = bytearray(_SIZE)
        if path is not None:
            with suppress(OSError), path.open("a+b") as stream:
                stream.write(bytes(max(_SIZE - stream.tell(), 0)))
                stream.flush()
                self._memory = mmap.mmap(stream.fileno(), _SIZE)

    def begin(self, group: int, position: int, replication: int, drawing: bool) -> None:
        self._calls += 1
        _CALL.pack_into(self._memory, 0, self._calls, group, position, replication, drawing)

    def rest(self) -> None:
        _CALL.pack_into(self._memory, 0, 0, 0, 0, 0, False)

    def step(self) -> Step | None:
        call, *step = _CALL.unpack_from(self._memory)
        return Step(*step) if call else None

    @property
    def phase(self) -> int:
        return self._memory[_CALL.size]

    def enter(self, phase: int) -> None:
        self._memory[_CALL.size] = phase

    def close(self) -> None:
        if isinstance(self._memory, mmap.mmap):
            self._memory.close()
        self._memory = bytearray(_SIZE)


def report_waits(enter: Callable[[int], None]) -> None:
    """From now on, say when this process imports or compiles, which no time limit should count."""
    phases, usual, listening = [RUNNING], builtins.__import__, False

    def start(phase: int) -> None:
        phases.append(phase)
        enter(phase)

    def end() -> None:
        phases.pop()
        enter(phases[-1])

    def listen() -> None:
        from numba.core import event

        class Listener(event.Listener):
            def __init__(self, phase: int) -> None:
                self.phase = phase

            def on_start(self, _: object) -> None:
                start(max(self.phase, phases[-1]))

            def on_end(self, _: object) -> None:
                end()

        event.register("numba:compiler_lock", Listener(IMPORTING))
        event.register("numba:compile", Listener(COMPILING))

    def timed_import(name: str, *arguments: Any, **keywords: Any) -> Any:
        nonlocal listening
        if name in sys.modules:
            return usual(name, *arguments, **keywords)
        start(max(IMPORTING, phases[-1]))
        try:
            return usual(name, *arguments, **keywords)
        finally:
            end()
            if not listening and hasattr(sys.modules.get("numba"), "njit"):
                listening = True
                listen()

    builtins.__import__ = timed_import  # type: ignore[assignment]
    if listening := "numba" in sys.modules:
        listen()
