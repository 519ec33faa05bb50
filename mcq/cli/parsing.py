"""Argument parsing that the commands share."""

import argparse
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from mcq.errors import InputError
from mcq.messages import unknown

_WORDS = {"true": True, "false": False, "none": None}
_UNITS = {"s": 1, "m": 60, "h": 3600}


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one ``InputError``, with the nearest match for a misspelt word."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse_command(self, arguments: Sequence[str], subparsers: Any) -> argparse.Namespace:
        commands = subparsers.choices
        if arguments and not arguments[0].startswith("-") and arguments[0] not in commands:
            raise unknown("command", arguments[0], commands)
        options, extra = self.parse_known_args(arguments)
        parser = commands.get(options.command, self)
        for word in extra:
            if word.startswith("--"):
                raise unknown("option", word.partition("=")[0], parser._option_string_actions)
        if extra:
            parser.error(f"unexpected argument {extra[0]!r}")
        return options


def add_plugins_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugins",
        action="append",
        default=[],
        metavar="PATH",
        help="load a file or folder of definitions; repeatable",
    )


def assignments(option: str, texts: Sequence[str]) -> dict[str, list[Any]]:
    """``KEY=V[,V]`` texts as lists of values by key. A repeated key gathers its values."""
    found: dict[str, list[Any]] = {}
    for text in texts:
        key, _, rest = text.partition("=")
        words = [word.strip() for word in rest.split(",")]
        if not key.strip() or not all(words):
            raise InputError(f"{option} takes KEY=VALUE or KEY=VALUE,VALUE, not {text!r}")
        found.setdefault(key.strip(), []).extend(map(_value, words))
    return found


def caps(texts: Sequence[str]) -> dict[tuple[str, Any], int]:
    """``KEY=V[,V]:R`` texts as the most replications by (key, value)."""
    found = {}
    for text in texts:
        cells, _, most = text.rpartition(":")
        if not cells or not most.isdecimal():
            raise InputError(f"--cap takes KEY=VALUE:REPS, as in N=1000:250, not {text!r}")
        ((key, values),) = assignments("--cap", [cells]).items()
        found.update({(key, value): int(most) for value in values})
    return found


def seconds(text: str) -> float:
    """The argument type of a duration."""
    unit = _UNITS.get(text[-1:])
    with suppress(ValueError):
        if 0 < (number := float(text[:-1] if unit else text)) < math.inf:
            return number * (unit or 1)
    raise argparse.ArgumentTypeError(f"give a positive time, as 90, 20m or 1.5h, not {text!r}")


def _value(word: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    return _WORDS.get(word.lower(), word)
