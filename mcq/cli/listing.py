"""``mcq list``: the experiments, DGPs and methods that can be run."""

import argparse
import inspect
from typing import Any

from mcq.cli.parsing import add_plugins_option


def add_parser(subparsers: Any) -> None:
    summary = "list the experiments, DGPs and methods"
    parser = subparsers.add_parser("list", help=summary, description=summary)
    add_plugins_option(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.registry import load_registry

    registry = load_registry(options.plugins)
    sections = {
        "Experiments": [(each.name, each.title) for each in registry.experiments.values()],
        "DGPs": [(each.name, _first_line(each.function)) for each in registry.dgps.values()],
        "Methods": [
            (each.name + (f" ({each.scope})" if each.scope else ""), _first_line(each.function))
            for each in registry.methods.values()
        ],
    }
    print("\n\n".join(_section(title, rows) for title, rows in sections.items()))


def _section(title: str, rows: list[tuple[str, str]]) -> str:
    width = max((len(name) for name, _ in rows), default=0)
    lines = (f"  {name:<{width}}  {text}".rstrip() for name, text in sorted(rows))
    return "\n".join([title, *lines])


def _first_line(function: Any) -> str:
    function = getattr(function, "func", function)
    return (inspect.getdoc(function) or "").partition("\n")[0]
