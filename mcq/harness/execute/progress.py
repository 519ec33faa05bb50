"""What a run says on standard error."""

import sys

from tqdm import tqdm

_LOG_INTERVAL_SECONDS = 10.0
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"


class Progress:
    def __init__(self, name: str, quiet: bool) -> None:
        self._name, self._quiet = name, quiet
        self._bar: tqdm | None = None
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        if not self._quiet:
            tqdm.write(message, file=sys.stderr)

    def say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.say(message)

    def tell(self, message: str) -> None:
        """For what even a quiet run must not pass over."""
        tqdm.write(message, file=sys.stderr)

    def announce_compilation(self) -> None:
        self.say_once("Compiling the numerical kernels. This happens once; later runs reuse them.")

    def advance(self, done: int, total: int) -> None:
        """The bar starts after the first batch, so that compiling does not enter its estimate."""
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done)
        elif not self._quiet:
            self._bar = tqdm(
                desc=self._name,
                total=total,
                initial=done,
                file=sys.stderr,
                bar_format=_BAR,
                smoothing=0,
                mininterval=0.2 if sys.stderr.isatty() else _LOG_INTERVAL_SECONDS,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
