"""What loaded code does and which outside names it reads, whatever its comments and layout."""

import dis
import hashlib
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

_PADDING = {"NOP", "EXTENDED_ARG", "NOT_TAKEN"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD"}
_COSMETIC = {"__doc__", "__firstlineno__"}
_VARIADIC_FLAGS = 0x0C


class Import(NamedTuple):
    """An import statement inside a function. ``names`` is empty for ``import module``."""

    module: str
    level: int
    names: tuple[str, ...]


class Reading(NamedTuple):
    """Of a code object and those within it. A chain is a global and attributes: ``np.linalg``."""

    digest: str
    chains: frozenset[tuple[str, ...]]
    imports: frozenset[Import]
    names: frozenset[str]
    texts: frozenset[str]


@lru_cache(maxsize=4096)
def read_code(code: CodeType) -> Reading:
    bytecode = dis.Bytecode(code)
    steps = _meaningful(list(bytecode))
    inner = {id(c): read_code(c) for c in code.co_consts if isinstance(c, CodeType)}

    def place(offset: int) -> int:
        return sum(step.offset < offset for step in steps)

    def operand(step: dis.Instruction) -> object:
        if step.opcode in _JUMPS:
            return place(step.argval)
        if step.opcode not in dis.hasconst:
            return step.argrepr or step.arg
        constant = code.co_consts[step.arg or 0]
        return inner[id(constant)].digest if id(constant) in inner else _spelt(constant)

    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    handlers = [
        (place(each.start), place(each.end), place(each.target))
        for each in getattr(bytecode, "exception_entries", ())
    ]
    body = [(step.opname, operand(step)) for step in steps]
    text = ascii((counts, code.co_varnames, code.co_flags & _VARIADIC_FLAGS, handlers, body))
    texts = (step.argval for step in steps if step.opcode in dis.hasconst)
    return Reading(
        hashlib.sha256(text.encode()).hexdigest(),
        _chains(steps).union(*(each.chains for each in inner.values())),
        _imports(steps).union(*(each.imports for each in inner.values())),
        frozenset(code.co_names).union(*(each.names for each in inner.values())),
        frozenset(each for each in texts if isinstance(each, str)).union(
            *(each.texts for each in inner.values())
        ),
    )


def _meaningful(steps: list[dis.Instruction]) -> list[dis.Instruction]:
    kept: list[dis.Instruction] = []
    for step in steps:
        if step.opname == "STORE_NAME" and step.argval in _COSMETIC:
            kept.pop()
        elif step.opname not in _PADDING:
            kept.append(step)
    return kept


def _spelt(constant: object) -> object:
    """The order of a set's ``repr`` changes from one process to the next."""
    if isinstance(constant, frozenset):
        return sorted(ascii(_spelt(each)) for each in constant)
    return tuple(map(_spelt, constant)) if isinstance(constant, tuple) else ascii(constant)


def _chains(steps: list[dis.Instruction]) -> frozenset[tuple[str, ...]]:
    chains: list[list[str]] = []
    within = False
    for step in steps:
        if step.opname in _GLOBAL_LOADS:
            chains.append([step.argval])
            within = True
        elif within := within and step.opname in _ATTRIBUTE_LOADS:
            chains[-1].append(step.argval)
    return frozenset(map(tuple, chains))


def _imports(steps: list[dis.Instruction]) -> frozenset[Import]:
    return frozenset(
        Import(step.argval, steps[at - 2].argval, steps[at - 1].argval or ())
        for at, step in enumerate(steps)
        if step.opname == "IMPORT_NAME"
    )
