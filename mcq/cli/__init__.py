"""The ``mcq`` command. Each subcommand is a module with ``add_parser``, and is cheap to import."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mcq import __version__
from mcq.cli.parsing import Parser
from mcq.errors import InputError

# In the order of the help. A command's module has its name, unless one is given here.
_COMMANDS = (
    *("run", "list", "show", "new", "replay", "export", "compare", "merge", "report", "bench"),
    *("forecast", "factors", "spectest", "qvar", "simulate", "data"),
)
_MODULES = {"list": "listing"}
_OBJECTS_PER_COLLECTION = 20_000


def main(arguments: Sequence[str] | None = None) -> int:
    _carry_any_text(sys.stdout)
    _collect_seldom()
    parser = Parser(prog="mcq", description="Quantile factor econometrics and its experiments.")
    parser.add_argument("--version", action="version", version=f"mcq {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    words = sys.argv[1:] if arguments is None else arguments
    for name in words[:1] if words and words[0] in _COMMANDS else _COMMANDS:
        import_module(f"mcq.cli.{_MODULES.get(name, name)}").add_parser(subparsers)
    try:
        options = parser.parse_command(words, subparsers)
        if options.command is None:
            parser.print_help()
        else:
            options.handle(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as head, has left; the final flush must not complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"mcq: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        running = f" in {interrupt}" if str(interrupt) else ""
        advice = "Finished work is kept; run again to resume."
        print(f"mcq: interrupted{running}. {advice}", file=sys.stderr)
        return 130
    return 0


def _collect_seldom() -> None:
    """The libraries' objects live to the end, so searching them for cycles is mostly waste."""
    if gc.get_threshold()[0] < _OBJECTS_PER_COLLECTION:
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)


def _carry_any_text(stream: object) -> None:
    """A file or a pipe gets UTF-8, like mcq's files; a terminal, escapes for what it lacks."""
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
