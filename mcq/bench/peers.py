"""Times ``mcq.quantreg`` beside other solvers, on the same data, and checks each one's loss."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.bench.methods import spread
from mcq.bench.peer_process import COMMANDS, NoResult, SolverProcess
from mcq.errors import InputError
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.plan import memory
from mcq.harness.plan.options import DEFAULT_SEED, whole_number

SAME_LOSS = 1e-6
_TENTH = slice(4, None, 10)
_LOOPED_CELLS = 30_000  # a small case loops over this much data, to outlast the clock's grain
_MOST_SETS = 100
_PATIENCE = 5  # time limits, after which a fit is stopped
_WARM_UP_SECONDS = 20.0
_COPIES = 6  # of the data, between this process and a solver


class Case(NamedTuple):
    n: int
    p: int
    quantiles: int = 1

    @property
    def levels(self) -> Floats:
        return np.arange(1, self.quantiles + 1) / (self.quantiles + 1)

    def __str__(self) -> str:
        many = f"{self.quantiles} quantiles" if self.quantiles > 1 else "the median"
        return f"{self.n:,} by {self.p}, {many}"


class Peer(NamedTuple):
    name: str
    language: str
    solver: str
    joint: bool = False  # takes all the quantiles in one call
    many_only: bool = False
    preprocesses: bool = False  # so its time on a small case says little about a large one
    most_rows: float = np.inf


MCQ = Peer("mcq", "python", "mcq", joint=True)
PEERS = (
    Peer("R br", "R", "br"),
    Peer("R fn", "R", "fnb"),
    Peer("R pfn", "R", "pfn", preprocesses=True),
    Peer("R pfnb", "R", "pfnb", joint=True, preprocesses=True),
    Peer("R qfnb", "R", "qfnb", joint=True, many_only=True),
    Peer("R ppro", "R", "ppro", joint=True, many_only=True, preprocesses=True),
    Peer("R br process", "R", "process", joint=True, many_only=True, most_rows=2000),
    Peer("statsmodels", "python", "statsmodels"),
    Peer("scikit-learn", "python", "sklearn"),
    Peer("pinball br", "python", "pinball.br"),
    Peer("pinball fn", "python", "pinball.fn"),
    Peer("pinball pfn", "python", "pinball.pfn", preprocesses=True),
    Peer("pyqreg ipm", "python", "pyqreg.ipm"),
    Peer("pyqreg preproc", "python", "pyqreg.preproc", preprocesses=True),
)
USUAL_CASES = (
    *(Case(150, 2), Case(400, 4), Case(5000, 10), Case(50_000, 20), Case(1_000_000, 10)),
    *(Case(400, 4, 99), Case(50_000, 20, 99)),
)


@dataclass
class _Record:
    """One solver in one case. ``chosen`` picks the quantiles that it is timed on."""

    peer: Peer
    chosen: slice
    status: str = "ok"
    note: str = ""
    spent: float = 0.0
    seconds: list[float] = field(default_factory=list)
    losses: list[Floats] = field(default_factory=list)


def check_time_limit(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds}")


def compare_peers(
    cases: Sequence[Case], repeats: int, time_limit: float
) -> Iterator[tuple[Case, pd.DataFrame]]:
    """Each case as it finishes, with a row per solver. ``ratio`` is its time over mcq's."""
    repeats = whole_number("repeats", repeats, least=1)
    check_time_limit(time_limit)
    for case in cases:
        whole_number("quantiles", case.quantiles, least=1)
        if not 0 < case.p < case.n:
            raise InputError(f"a size needs more rows than columns, not {case.n}x{case.p}")
        memory.require(memory.sample_need({"T": case.n, "N": _COPIES * case.p + case.quantiles}))
    with ExitStack() as stack:
        stack.enter_context(one_thread())
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="mcq-bench-")))
        processes = {
            language: stack.enter_context(closing(SolverProcess(language, folder)))
            for language in COMMANDS
        }
        contest = _Contest(folder, processes, repeats, time_limit)
        for case in cases:
            yield case, contest.run(case)


@dataclass
class _Contest:
    folder: Path
    processes: dict[str, SolverProcess]
    repeats: int
    limit: float
    # Seconds per quantile by case, for each solver.
    history: dict[Peer, dict[Case, float]] = field(default_factory=dict)

    def run(self, case: Case) -> pd.DataFrame:
        peers = [peer for peer in (MCQ, *PEERS) if case.quantiles > 1 or not peer.many_only]
        records = [self._enter(peer, case) for peer in peers]
        sets = int(np.clip(_LOOPED_CELLS // (case.n * case.p * case.quantiles), 1, _MOST_SETS))
        for repeat in range(self.repeats):
            data = _draw(case, sets, repeat)
            data.tofile(self.folder / "data.bin")
            for record in records:
                affordable = record.spent * (repeat + 1) <= self.limit * repeat
                if record.status == "ok" and (affordable or record.peer is MCQ):
                    self._time(record, case, data)
            if records[0].status != "ok":
                raise InputError(f"mcq.quantreg failed at {case}: {records[0].note}")
        for record in records:
            if record.seconds:
                each = float(np.median(record.seconds)) / case.quantiles
                self.history.setdefault(record.peer, {})[case] = each
        return pd.DataFrame([_row(record, records[0], case) for record in records])

    def _enter(self, peer: Peer, case: Case) -> _Record:
        """Decide from earlier cases whether the peer runs, and on which quantiles."""
        record, each = _Record(peer, slice(None)), self._predicted(peer, case)
        if not peer.joint and case.quantiles >= 20 and each * case.quantiles > self.limit / 8:
            record.chosen, record.note = _TENTH, "every tenth quantile, scaled"
        predicted = each * case.levels[record.chosen].size
        if predicted > self.limit and peer is not MCQ and not peer.preprocesses:
            record.status, record.note = "skipped", f"predicted to take {predicted:.3g} s"
        return record

    def _predicted(self, peer: Peer, case: Case) -> float:
        """Seconds per quantile, scaled by cells from the nearest case that is no larger."""
        cells = case.n * case.p
        known = [
            (other.n * other.p, seconds)
            for other, seconds in self.history.get(peer, {}).items()
            if other.n * other.p <= cells
        ]
        size, seconds = max(known, default=(cells, 0.0))
        return seconds * cells / size

    def _time(self, record: _Record, case: Case, data: Floats) -> None:
        peer, levels = record.peer, case.levels[record.chosen]
        process = self.processes[peer.language]
        patience = np.inf if peer is MCQ else _PATIENCE * self.limit + 1
        try:
            self._warm_up(peer, case)
            if case.n > peer.most_rows:
                raise NoResult("skipped", "its memory grows as the square of the rows")
            seconds, coefficients = process.fit(peer.solver, data.shape, levels, patience)
        except NoResult as stopped:
            record.status, record.note = stopped.args
            record.seconds.clear()
            if record.status == "skipped" and case.n <= peer.most_rows:
                self.history.setdefault(peer, {})[case] = patience / levels.size / len(data)
            return
        record.spent += seconds * len(data)
        record.seconds.append(seconds * case.quantiles / levels.size)
        record.losses.append(_losses(data, coefficients, levels))

    def _warm_up(self, peer: Peer, case: Case) -> None:
        """Load and compile the solver on a small problem, off the clock."""
        process, many = self.processes[peer.language], case.quantiles > 1
        if (peer.solver, many) in process.warm:
            return
        small = Case(5000 if peer.preprocesses else 400, 2, 3 if many else 1)
        data, file = _draw(small, 2, self.repeats), self.folder / "data.bin"
        kept = file.replace(self.folder / "kept.bin")
        data.tofile(file)
        try:
            patience = np.inf if peer is MCQ else _WARM_UP_SECONDS
            process.fit(peer.solver, data.shape, small.levels, patience)
        finally:
            kept.replace(file)
        process.warm.add((peer.solver, many))


def _draw(case: Case, sets: int, repeat: int) -> Floats:
    """(sets, p + 1, n): a constant, normal regressors, and y, their sum plus normal noise."""
    rng = np.random.default_rng([DEFAULT_SEED, *case, repeat])
    data = rng.standard_normal((sets, case.p + 1, case.n))
    data[:, 0] = 1.0
    data[:, -1] = data.sum(axis=1)
    return data


def _losses(data: Floats, coefficients: Floats, levels: Floats) -> Floats:
    """(sets, quantiles): the mean check loss."""
    residuals = data[:, -1:] - coefficients @ data[:, :-1]
    return levels * residuals.mean(axis=2) - np.minimum(residuals, 0).mean(axis=2)


def _row(record: _Record, own: _Record, case: Case) -> dict[str, Any]:
    row = {**case._asdict(), "solver": record.peer.name, **spread(record.seconds)}
    loss = excess = np.nan
    status = record.status
    if record.seconds:
        reached = np.array(record.losses)
        wanted = np.array(own.losses)[: len(reached), :, record.chosen]
        loss, excess = reached[0].mean(), (reached / wanted - 1).max()
        status = "ok" if excess <= SAME_LOSS else "higher loss"
    return row | {
        "ratio": row["median_s"] / np.median(own.seconds),
        "loss": loss,
        "excess_loss": excess,
        "repeats": len(record.seconds),
        "status": status,
        "note": record.note,
    }


def fastest_peers(table: pd.DataFrame) -> pd.DataFrame:
    """For each case that has one, the quickest peer that reaches mcq's loss."""
    rivals = table[(table["solver"] != MCQ.name) & (table["status"] == "ok")]
    quickest = rivals.groupby(list(Case._fields), sort=False)["median_s"].idxmin()
    best = rivals.loc[quickest].rename(columns={"solver": "peer", "median_s": "peer_s"})
    best["mcq_s"] = best["peer_s"] / best["ratio"]
    return best[[*Case._fields, "mcq_s", "peer", "peer_s", "ratio", "note"]]
