"""How the commands on a user's file talk: help with examples, notes, and plain warnings."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mcq.errors import InputError, McqWarning, SolverError
from mcq.messages import warn


def worked_parser(
    subparsers: Any, name: str, summary: str, usage: str, examples: str
) -> argparse.ArgumentParser:
    """A command's parser, whose help opens with worked examples."""
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name,
        help=summary,
        usage=f"mcq {name} {usage} [options]",
        prog=f"mcq {name}",
        description=f"{summary}\n\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    return parser


def gather_words(parser: argparse.ArgumentParser, name: str) -> None:
    """Let the list ``name`` go on after an option, where argparse would close it."""
    parse = parser.parse_known_args

    def parse_known_args(*arguments: Any) -> tuple[argparse.Namespace, list[str]]:
        options, extra = parse(*arguments)
        if any(word.startswith("-") for word in extra):
            return options, extra
        setattr(options, name, [*getattr(options, name), *extra])
        return options, []

    parser.parse_known_args = parse_known_args  # type: ignore[method-assign, assignment]


def levels(text: str) -> list[float]:
    """The argument type of ``--quantiles``: distinct levels in rising order."""
    try:
        found = sorted({round(float(word), 10) for word in text.split(",")})
    except ValueError:
        found = []
    if not found or not all(0 < level < 1 for level in found):
        raise argparse.ArgumentTypeError(f"give levels between 0 and 1, as 0.05,0.5, not {text!r}")
    return found


def positive(text: str) -> int:
    """The argument type of a count."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not {text!r}")
    return int(text)


def count_or_name(text: str) -> int | str:
    """The argument type of a count that a criterion may choose."""
    return int(text) if text.isdecimal() else text


def say(note: str) -> None:
    print(note, file=sys.stderr)


def reword(text: str, wording: Mapping[str, str] | None) -> str:
    for pattern, replacement in (wording or {}).items():
        text = re.sub(pattern, replacement, text)
    return text


@contextmanager
def reworded(wording: Mapping[str, str] | None = None, prefix: str = "") -> Iterator[None]:
    """Print each distinct warning on one line, and replace these patterns in it and in errors."""
    with warnings.catch_warnings(record=True) as log:
        warnings.simplefilter("always", McqWarning)
        try:
            yield
        except (InputError, SolverError) as error:
            raise InputError(prefix + reword(str(error), wording)) from None
        finally:
            for message in dict.fromkeys(reword(str(each.message), wording) for each in log):
                warn(prefix + message)
