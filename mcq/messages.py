"""Wording that the harness's errors and notices share."""

import difflib
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path

from mcq.errors import InputError

_MOST_LISTED = 15


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with its nearest match."""
    names = list(dict.fromkeys(known))
    by_lowercase = {each.lower(): each for each in names}
    if close := difflib.get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.5):
        return InputError(f"unknown {kind} {name!r}; did you mean {by_lowercase[close[0]]!r}?")
    return InputError(f"unknown {kind} {name!r}; the choices are: {listing(names) or 'none'}")


def listing(values: Iterable[object]) -> str:
    names = [str(value) for value in values]
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def cause(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def located(error: BaseException, file: Path | None) -> str:
    """An exception on one line, after the last line of ``file`` that it passed through."""
    if isinstance(error, SyntaxError) and error.lineno:
        return f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
    return f"{file or 'a notebook'}{lines[-1] if lines else ''}: {cause(error)}"


def origin(error: BaseException | None, file: Path | None) -> str:
    """`` (name.py, line 3)``, to follow a stored message: the same text on every machine."""
    if file is None:
        return ""
    steps = traceback.walk_tb(error.__traceback__ if error else None)
    lines = [f", line {line}" for frame, line in steps if frame.f_code.co_filename == str(file)]
    return f" ({file.name}{lines[-1] if lines else ''})"


def warn(message: str) -> None:
    print(f"mcq: warning: {message}", file=sys.stderr)
