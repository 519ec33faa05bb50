"""``mcq list``: the experiments, DGPs and methods that can be run."""

import argparse
import shutil
import textwrap
from collections.abc import Iterable
from typing import Any

from mcq.cli.parsing import add_plugins_option

_WIDEST_NAME = 28


def add_parser(subparsers: Any) -> None:
    summary = "list the experiments, DGPs and methods"
    parser = subparsers.add_parser("list", help=summary, description=summary)
    add_plugins_option(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.define.registry import load_registry

    registry = load_registry(options.plugins)
    families: dict[Any, list[str]] = {}
    scoped: dict[str, list[str]] = {}
    for each in registry.methods.values():
        if each.scope:
            scoped.setdefault(each.scope, []).append(each.name)
        else:
            families.setdefault(first_line(each.function) or (each.name,), []).append(each.name)
    sections = {
        "Experiments": [(each.name, each.title) for each in registry.experiments.values()],
        "DGPs": [(each.name, first_line(each.function)) for each in registry.dgps.values()],
        "Methods for any experiment": [
            (", ".join(sorted(names)), text if isinstance(text, str) else "")
            for text, names in families.items()
        ],
        "Methods of one paper or experiment": [
            (scope, ", ".join(sorted(names))) for scope, names in scoped.items()
        ],
    }
    for title, rows in sections.items():
        if rows:
            print(section(title, sorted(rows)), end="\n\n")
    print("mcq show NAME describes any of these.")


def section(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """Names and their texts in two columns. A long name has lines to itself."""
    rows = list(rows)
    column = 4 + max((len(name) for name, _ in rows if len(name) <= _WIDEST_NAME), default=0)
    lines = [title]
    for name, text in rows:
        if len(name) > _WIDEST_NAME or not text:
            lines += wrapped(name, "  ", "  ") + wrapped(text, " " * column, " " * column)
        else:
            lines += wrapped(text, f"  {name}".ljust(column), " " * column)
    return "\n".join(lines)


def wrapped(text: str, first: str, rest: str) -> list[str]:
    width = max(shutil.get_terminal_size((120, 24)).columns, 60)
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def first_line(function: Any) -> str:
    from mcq.harness.define.adapters import description

    return description(function).partition("\n")[0]
