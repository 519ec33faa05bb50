"""The parts of the suite, each a table that can be made alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mcq import messages
from mcq.bench import peers
from mcq.bench.suite import experiments, growth, processes, tasks
from mcq.errors import InputError
from mcq.harness.define.registry import load_registry
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.plan.options import whole_number

# With 99 quantiles of many rows, the peers alone would take a minute.
_SOLVER_CASES = [case for case in peers.USUAL_CASES if case.n * case.quantiles <= 1_000_000]


@dataclass(frozen=True)
class Settings:
    repeats: int = 3
    time_limit: float = 2.0
    experiment: str | None = None
    plugins: Sequence[str] = ()
    data: str | None = None

    def __post_init__(self) -> None:
        whole_number("repeats", self.repeats, least=1)
        peers.check_time_limit(self.time_limit)


class Part(NamedTuple):
    title: str
    explanation: str
    measure: Callable[[Settings], pd.DataFrame]
    needs_r: bool = False

    def table(self, settings: Settings) -> pd.DataFrame:
        with one_thread():
            return self.measure(settings)


def _costs(on_data: bool) -> Callable[[Settings], pd.DataFrame]:
    return lambda s: experiments.costs(on_data, s.experiment, s.time_limit, s.plugins, s.data)


def _solver(settings: Settings) -> pd.DataFrame:
    results = peers.compare_peers(_SOLVER_CASES, settings.repeats, settings.time_limit / 2)
    best = peers.fastest_peers(pd.concat([table for _, table in results], ignore_index=True))
    return best.rename(columns={"n": "rows", "p": "columns", "peer": "fastest_peer"})


PARTS = {
    "table1": Part(
        "Table 1 against R",
        "One replication of all 50 cells and 5 methods, against table1.R.",
        lambda settings: experiments.table1(settings.repeats),
        needs_r=True,
    ),
    "simulations": Part(
        "Simulations",
        "One replication of all cells, and the paper's count of them on one core.",
        _costs(on_data=False),
    ),
    "tasks": Part(
        "Whole tasks",
        "Gap: the results' relative difference, for a path its median. IQR amplifies rounding.",
        lambda _: tasks.compare_tasks(),
        needs_r=True,
    ),
    "solver": Part(
        "The solver",
        "quantreg against the fastest installed peer that reaches its loss.",
        _solver,
        needs_r=True,
    ),
    "growth": Part(
        "Growth",
        "Exponents from these sizes to ten times either. A backtest's work is quadratic in T.",
        lambda _: growth.exponents(growth.usual_jobs()),
    ),
    "start": Part(
        "Start-up",
        "From starting Python to Table 1's first stored result.",
        lambda _: processes.start(),
    ),
    "harness": Part("The harness", "Each is a fresh process.", lambda _: processes.harness()),
    "applications": Part(
        "Applications to data",
        "All cells once, and with any stage that they share.",
        _costs(on_data=True),
    ),
}
# The stages of the applications cannot be sampled, and take minutes.
USUAL_PARTS = [name for name in PARTS if name != "applications"]


def chosen_parts(names: Sequence[str], settings: Settings) -> list[str]:
    """The parts to run. One experiment alone needs only the part that it belongs to."""
    if unknown := [name for name in names if name not in PARTS]:
        raise messages.unknown("part of the suite", unknown[0], PARTS)
    if settings.experiment is None:
        return list(dict.fromkeys(names)) or USUAL_PARTS
    on_data = experiments.reads_data(load_registry(settings.plugins), settings.experiment)
    own = "applications" if on_data else "simulations"
    if set(names) - {own}:
        raise InputError(f"--experiment {settings.experiment} goes only with --suite {own}")
    return [own]
