"""``mcq show``: the design, parameters, source and notes behind a name."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from mcq.cli.listing import first_line, section, wrapped
from mcq.cli.parsing import add_plugins_option

if TYPE_CHECKING:
    from mcq.harness.define.definitions import Dgp, Experiment, Method
    from mcq.harness.define.registry import Registry

_SUPPLIED = ("rng", "fixed_rng", "data", "stage", "sample", "X", "y", "map")


def add_parser(subparsers: Any) -> None:
    summary = "describe an experiment, a DGP or a method"
    parser = subparsers.add_parser("show", help=summary, description=summary)
    parser.add_argument("name", metavar="NAME", help="a name from mcq list")
    add_plugins_option(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.define.definitions import Experiment
    from mcq.harness.define.registry import load_registry
    from mcq.messages import unknown

    registry = load_registry(options.plugins)
    if not (found := registry.named(options.name)):
        raise unknown("name", options.name, registry.names())
    pages = [
        _experiment(each, registry) if isinstance(each, Experiment) else _function(each, registry)
        for each in found
    ]
    print("\n\n".join(part for page in pages for part in page if part))


def _experiment(experiment: Experiment, registry: Registry) -> list[str]:
    from mcq.harness.plan.designs import build_grid

    dgp = registry.dgp(experiment.dgp)
    methods = [registry.method(name, experiment.name) for name in experiment.methods]
    functions = [experiment.stage, experiment.metrics, *(m.function for m in methods), dgp.function]
    defaults = {k: v for each in functions if each for k, v in _signature(each).defaults.items()}
    defaults |= experiment.params
    grid = build_grid(experiment.design, defaults, {}, {})
    summary = experiment.summary
    facts = [
        ("File", str(experiment.source or "a notebook")),
        ("DGP", f"{dgp.name}. {first_line(dgp.function)}"),
        ("Metrics", first_line(experiment.metrics) if experiment.metrics else ""),
        ("Summary", "its own" if experiment.summarize else _spelt(summary)),
        ("Replications", str(experiment.reps)),
        ("Published", str(experiment.published or "")),
        ("Figures", ", ".join(experiment.figures)),
    ]
    design = [
        (axis, ", ".join(dict.fromkeys(str(cell[axis]) for cell in grid.cells)))
        for axis in grid.axes
    ]
    settable = [(name, repr(value)) for name, value in defaults.items() if name not in grid.axes]
    notes = [line for note in experiment.notes for line in wrapped(note, "  - ", "    ")]
    return [
        section(f"Experiment {experiment.name}: {experiment.title}", [f for f in facts if f[1]]),
        section(f"Design (cells: {len(grid.cells)})", design),
        section("Parameters for --set", settable) if settable else "",
        section("Methods", [(each.name, first_line(each.function)) for each in methods]),
        "\n".join(["Notes", *notes]) if notes else "",
    ]


def _function(definition: Dgp | Method, registry: Registry) -> list[str]:
    from mcq.harness.define.adapters import description, underlying
    from mcq.harness.define.definitions import Dgp

    name, function = definition.name, definition.function
    signature = _signature(function)
    facts = [("File", str(definition.source or "a notebook"))]
    if isinstance(definition, Dgp):
        users = [each.name for each in registry.experiments.values() if each.dgp == name]
        facts.append(("Shared across", ", ".join(definition.shared_across)))
    else:
        users = [
            each.name
            for each in registry.experiments.values()
            if name in each.methods and registry.visible(each.name).get(name) is definition
        ]
        facts.append(("Only for", definition.scope or ""))
    facts.append(("Used by", ", ".join(users)))
    inner = underlying(function)
    if isinstance(function, partial) and callable(inner):
        bound = [*map(_brief, function.args), _spelt(function.keywords)]
        facts.append(("Fixed arguments", ", ".join(filter(None, bound))))
    parameters = [
        (each, repr(signature.defaults[each]) if each in signature.defaults else "from the design")
        for each in signature.names
    ]
    try:
        code = inspect.getsource(inner) if inspect.isfunction(inner) else description(function)
    except OSError:
        code = description(function)
    kind = "DGP" if isinstance(definition, Dgp) else "Method"
    return [
        section(f"{kind} {name}: {first_line(function)}".rstrip(": "), [f for f in facts if f[1]]),
        section("Parameters", parameters) if parameters else "",
        "\n".join(["Source", *(f"  {line}".rstrip() for line in code.splitlines())]),
    ]


def _signature(function: Any) -> Any:
    from mcq.harness.define.signatures import Signature

    return Signature(function, "a definition", _SUPPLIED)


def _spelt(value: str | Mapping[str, Any]) -> str:
    if isinstance(value, str):
        return value
    return ", ".join(f"{name}={_brief(each)}" for name, each in value.items())


def _brief(value: Any) -> str:
    return str(getattr(value, "__name__", None) or repr(value))
