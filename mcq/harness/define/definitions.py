"""What a plugin file declares: DGPs, methods and experiments."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, overload

from mcq.errors import InputError
from mcq.harness.define.differences import Difference
from mcq.harness.define.sample import Sample
from mcq.harness.define.summary_names import Summary, summary_name

if TYPE_CHECKING:
    from mcq.harness.define.layout import Layout

__all__ = ["Dgp", "Experiment", "Method", "Sample", "dgp", "experiment", "method"]

Function: TypeAlias = Callable[..., Any]
Design: TypeAlias = Mapping[Any, Any] | Sequence[Mapping[Any, Any]]
Registered = TypeVar("Registered", bound=Function)
Given = TypeVar("Given")


@dataclass(frozen=True)
class Dgp:
    """A named function that returns a ``Sample``."""

    name: str
    function: Function
    shared_across: tuple[str, ...] = ()
    files: Function | None = None
    source: Path | None = None


@dataclass(frozen=True)
class Method:
    """A named function of a sample; ``scope`` limits the name to some experiments."""

    name: str
    function: Function
    scope: str | None = None
    source: Path | None = None


@dataclass(frozen=True)
class Experiment:
    """A declared table. See ``experiment`` for the fields."""

    name: str
    title: str
    dgp: str
    design: Design
    methods: tuple[str, ...]
    metrics: Function | None = None
    summary: str | Mapping[str, str] = "mean"
    reps: int = 1000
    params: Mapping[str, Any] = field(default_factory=dict)
    layout: Layout | None = None
    published: Path | None = None
    published_reps: int | None = None
    notes: tuple[str, ...] = ()
    figures: Mapping[str, Function] = field(default_factory=dict)
    stage: Function | None = None
    summarize: Function | None = None
    source: Path | None = None
    differences: tuple[Difference, ...] = ()


Definition: TypeAlias = Dgp | Method | Experiment

# Definitions made outside any plugin file, as in a notebook. The latest of a name wins.
interactive: list[Definition] = []
_destinations = [interactive]


@contextmanager
def collecting() -> Iterator[list[Definition]]:
    """Gather the definitions made inside the block, in place of ``interactive``."""
    _destinations.append([])
    try:
        yield _destinations[-1]
    finally:
        _destinations.pop()


def dgp(
    name: str, shared_across: Sequence[str] = (), *, files: Function | None = None
) -> Callable[[Registered], Registered]:
    """Register a data-generating process: a function that returns a ``Sample``.

    It receives the design values and parameters that it names, and any of ``rng``, ``fixed_rng``
    (the same in every replication), ``data`` and ``stage``. Cells that differ only in the axes
    ``shared_across`` get the same stream; to draw once for them all, return a function of those
    axes. ``files`` returns the paths that the DGP reads, so that changed data are noticed.
    """
    _check_name("dgp", name)
    source = _calling_file()

    def register(function: Registered) -> Registered:
        _destinations[-1].append(Dgp(name, function, _as_tuple(shared_across), files, source))
        return function

    return register


@overload
def method(
    name: str, function: None = None, *, experiment: str | None = None
) -> Callable[[Given], Given]: ...
@overload
def method(name: str, function: Given, *, experiment: str | None = None) -> Given: ...
def method(name: str, function: object = None, *, experiment: str | None = None) -> object:
    """Register a method, as a decorator or as ``method(name, function_or_estimator)``.

    A function receives the design values and parameters that it names, and any of ``sample``,
    ``X``, ``y``, ``rng`` and ``stage``. Its result goes to ``metrics``. One that names ``x_new``
    forecasts that row from the training rows. ``experiment`` limits the name to a table or paper.
    """
    _check_name("method", name)
    source = _calling_file()

    def register(given: Given) -> Given:
        call = given if callable(given) else partial(fresh_copy, given)
        _destinations[-1].append(Method(name, call, experiment, source))
        return given

    return register if function is None else register(function)


def experiment(
    name: str,
    *,
    title: str,
    dgp: str,
    design: Design,
    methods: Sequence[str],
    metrics: Function | None = None,
    summary: Summary = "mean",
    reps: int = 1000,
    params: Mapping[str, Any] | None = None,
    layout: Layout | None = None,
    published: str | Path | None = None,
    published_reps: int | None = None,
    notes: Sequence[str] = (),
    figures: Mapping[str, Function] | None = None,
    stage: Function | None = None,
    summarize: Function | None = None,
    differences: Sequence[Difference] = (),
) -> Experiment:
    """Register an experiment: every method on ``reps`` samples from every cell of a design.

    ``design`` maps each axis to its values; a tuple of axes takes tuples of values, and a list of
    designs is their union. ``params`` are settable values that are not columns of the table.
    ``metrics(output, ...)`` turns a method's output into a dict of numbers or arrays, and
    ``summary`` reduces them over replications, unless ``summarize(values)`` does. It is "mean",
    "median", "sd", "variance", "mse" or "rmse" (of a metric that is an error), a quantile's level
    such as 0.9, or a dict of these by metric.
    ``stage`` computes, once, arrays that all cells share.
    ``published`` is a CSV file, relative to the declaring file. ``figures`` maps a file name to
    ``draw(run, figure)``, which fills a matplotlib figure. ``differences`` say why values depart
    from the published ones.
    """
    _check_name("experiment", name)
    kinds: str | Mapping[str, str]
    if isinstance(summary, Mapping):
        kinds = {metric: summary_name(kind) for metric, kind in summary.items()}
    else:
        kinds = summary_name(summary)
    if not methods or not all(isinstance(each, str) for each in (dgp, *methods)):
        raise InputError(f"{name}: dgp and methods must be the names they were registered under")
    if not isinstance(differences, Sequence) or {type(d) for d in differences} - {Difference}:
        raise InputError(f"{name}: differences must be a list of mcq.Difference")
    source = _calling_file()
    folder = source.parent if source else Path.cwd()
    declared = Experiment(
        name=name,
        title=title,
        dgp=dgp,
        design=design,
        methods=_as_tuple(methods),
        metrics=metrics,
        summary=kinds,
        reps=reps,
        params=dict(params or {}),
        layout=layout,
        published=None if published is None else folder / published,
        published_reps=published_reps,
        notes=_as_tuple(notes),
        figures=dict(figures or {}),
        stage=stage,
        summarize=summarize,
        source=source,
        differences=tuple(differences),
    )
    _destinations[-1].append(declared)
    return declared


def fresh_copy(estimator: Any, /) -> Any:
    return copy.deepcopy(estimator)


def _as_tuple(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _check_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'mcq.{kind} needs a name first, as in mcq.{kind}("mine")')


def _calling_file() -> Path | None:
    file = sys._getframe(2).f_globals.get("__file__")
    return Path(file).absolute() if file else None
