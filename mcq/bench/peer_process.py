"""Runs solvers in another process, where a crash or an endless loop costs only that solver."""

import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from mcq.arrays import Floats
from mcq.harness.execute.process_settings import ONE_THREAD

_HERE = Path(__file__).resolve().parent
COMMANDS = {
    "python": [sys.executable, "-m", "mcq.bench.peer_solvers"],
    "R": ["Rscript", str(_HERE / "peer_solvers.R")],
}


class NoResult(Exception):
    """Its arguments are the solver's status and the reason."""


class SolverProcess:
    """Speaks the protocol of ``peer_solvers.py``, and starts again after a crash."""

    def __init__(self, language: str, folder: Path) -> None:
        self.command, self.folder = COMMANDS[language], folder
        self.process: subprocess.Popen[str] | None = None
        self.warm: set[tuple[str, bool]] = set()

    def fit(
        self, solver: str, shape: tuple[int, ...], quantiles: Floats, patience: float
    ) -> tuple[float, Floats]:
        """Seconds per set, and coefficients (sets, quantiles, p), for the data in the folder."""
        sets, p, n = shape[0], shape[1] - 1, shape[2]
        quantiles.tofile(self.folder / "quantiles.bin")
        status, _, reason = self._ask(f"{solver} {n} {p} {sets}", patience).partition(" ")
        if status == "missing":
            raise NoResult("not installed", "")
        if status == "failed":
            raise NoResult("failed", reason)
        result = np.fromfile(self.folder / "result.bin")
        if result.size != 1 + sets * quantiles.size * p or not np.isfinite(result).all():
            raise NoResult("failed", "its coefficients are missing or not finite")
        return result[0] / sets, result[1:].reshape(sets, quantiles.size, p)

    def close(self) -> None:
        if self.process:
            self.process.kill()
            with suppress(OSError):
                self.process.communicate()
        self.process = None
        self.warm.clear()

    def _ask(self, request: str, patience: float) -> str:
        process = self.process = self.process or self._start()
        assert process.stdin and process.stdout
        late = threading.Event()

        def stop() -> None:
            late.set()
            process.kill()

        alarm = threading.Timer(min(patience, threading.TIMEOUT_MAX), stop)
        alarm.start()
        try:
            with suppress(OSError):
                print(request, file=process.stdin, flush=True)
            answer = next((line for line in process.stdout if line.startswith("@")), None)
        finally:
            alarm.cancel()
        if late.is_set():
            self.close()
            raise NoResult("skipped", f"stopped after {patience:.3g} s")
        if answer is None:
            self.close()
            raise NoResult("failed", f"its process ended with status {process.returncode}")
        return answer[1:].strip()

    def _start(self) -> subprocess.Popen[str]:
        if shutil.which(self.command[0]) is None:
            raise NoResult("not installed", "")
        return subprocess.Popen(
            self.command,
            cwd=self.folder,
            env={**os.environ, **ONE_THREAD, "TMPDIR": str(self.folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            errors="replace",
        )
