"""Turns a declared design, with ``--set`` and ``--where``, into a list of cells."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.definitions import Design
from mcq.harness.plan import memory
from mcq.harness.plan.digests import describe

Cell: TypeAlias = dict[str, Any]

_RESULT_COLUMNS = ("method", "metric", "estimate", "mc_se", "reps", "failures", "published", "z")


@dataclass(frozen=True)
class Grid:
    """The table's axes and cells, and the values that ``--set`` fixed for every cell."""

    axes: list[str]
    cells: list[Cell]
    fixed: dict[str, Any]
    declared_axes: list[str]


def build_grid(
    design: Design,
    defaults: Mapping[str, Any],
    changes: Mapping[str, Any],
    where: Mapping[str, Any],
) -> Grid:
    """``defaults`` holds everything besides the axes that ``changes`` may name."""
    blocks = [design] if isinstance(design, Mapping) else list(design)
    cells = [cell for block in blocks for cell in _expand(block)]
    if not cells:
        raise InputError("the design has no cells")
    declared = list(dict.fromkeys(axis for cell in cells for axis in cell))
    cells = [_completed(cell, declared, defaults) for cell in cells]
    changes = {name: _counted(given) for name, given in changes.items()}
    _require_room(cells, defaults, changes)
    axes, fixed = list(declared), {}
    for name, given in changes.items():
        if name not in axes and name not in defaults:
            raise messages.unknown("axis or parameter", name, [*axes, *defaults])
        usual = [cell[name] for cell in cells] if name in axes else [defaults[name]]
        values = _distinct(_like(usual, name, value) for value in _several(name, given, usual))
        if name in axes or len(values) > 1:
            axes = list(dict.fromkeys([*axes, name]))
            cells = _with_axis(cells, axes, name, values)
        else:
            fixed[name] = values[0]
    if clashes := [axis for axis in axes if axis in _RESULT_COLUMNS]:
        raise InputError(f"an axis cannot be called {clashes[0]!r}: results.csv has that column")
    return Grid(axes, selected(_distinct(cells), axes, where), fixed, declared)


def identity(value: Any) -> str:
    """Text that is equal for equal values."""
    return json.dumps(describe(value), sort_keys=True)


def _counted(given: Any) -> Any:
    return list(given) if _is_collection(given) and not isinstance(given, Sized) else given


def _length(given: Any) -> int:
    return len(given) if _is_collection(given) else 1


def _require_room(
    cells: list[Cell], defaults: Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    """Count the cells that ``changes`` will make, without making them."""
    count = len(
        {identity([v for axis, v in cell.items() if axis not in changes]) for cell in cells}
    )
    for name, given in changes.items():
        if not _is_collection(cells[0].get(name, defaults.get(name))):
            count *= _length(given)
    memory.require_grid(count)


def _expand(block: Mapping[Any, Any]) -> list[Cell]:
    block = {key: _counted(values) for key, values in block.items()}
    memory.require_grid(math.prod(map(_length, block.values())))
    factors = []
    for key, values in block.items():
        if isinstance(key, str):
            factors.append([{key: _plain(value)} for value in _several(key, values, [])])
            continue
        rows = list(values)
        if any(not _is_collection(row) or len(row) != len(key) for row in rows):
            raise InputError(f"each value of the axes {key} must be a tuple of {len(key)}")
        factors.append([dict(zip(key, map(_plain, row), strict=True)) for row in rows])
    return [
        {axis: value for part in parts for axis, value in part.items()}
        for parts in itertools.product(*factors)
    ]


def _completed(cell: Cell, axes: list[str], defaults: Mapping[str, Any]) -> Cell:
    for axis in axes:
        if axis not in cell and axis not in defaults:
            raise InputError(f"a part of the design lacks the axis {axis!r}, which has no default")
    return {axis: cell[axis] if axis in cell else defaults[axis] for axis in axes}


def _with_axis(cells: list[Cell], axes: list[str], name: str, values: list[Any]) -> list[Cell]:
    """Cross the cells with new values of one axis, which keeps its place in the nesting."""
    outer = axes[: axes.index(name)]
    blocks: dict[str, list[Cell]] = {}
    for cell in cells:
        blocks.setdefault(identity([cell[axis] for axis in outer]), []).append(cell)
    return _distinct(
        {**cell, name: value} for block in blocks.values() for value in values for cell in block
    )


def selected(cells: list[Cell], axes: list[str], where: Mapping[str, Any]) -> list[Cell]:
    kept = cells
    for axis, given in where.items():
        if axis not in axes:
            raise messages.unknown("axis", axis, axes)
        present = _distinct(cell[axis] for cell in cells)
        known, wanted = set(map(identity, present)), set()
        for value in _several(axis, given, present):
            matches = {identity(value), identity(str(value))} & known
            if not matches:
                raise InputError(
                    f"no cell has {axis}={value}; the design has {messages.listing(present)}. "
                    f"To run a new value, use --set {axis}={value}"
                )
            wanted |= matches
        kept = [cell for cell in kept if identity(cell[axis]) in wanted]
    if not kept:
        raise InputError(f"no cell meets all the conditions on {messages.listing(where)}")
    return kept


def _like(usual: list[Any], name: str, value: Any) -> Any:
    """A new value in the type of the usual ones, since 100 and 100.0 share a key in the store."""
    value = _plain(value)
    if all(isinstance(each, str) for each in usual):
        return str(value)
    if all(isinstance(each, Real) for each in usual):
        if not isinstance(value, Real) or (isinstance(value, float) and math.isnan(value)):
            raise InputError(f"{name} must be a number like {usual[0]}, not {value!r}")
        if not all(isinstance(each, Integral) for each in usual):
            return float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _several(name: str, given: Any, usual: list[Any]) -> list[Any]:
    if not _is_collection(given):
        return [given]
    values = list(given)
    if not values:
        raise InputError(f"{name} needs at least one value")
    one_sequence = usual and _is_collection(usual[0]) and not _is_collection(values[0])
    return [tuple(values)] if one_sequence else values


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list({identity(value): value for value in values}.values())
