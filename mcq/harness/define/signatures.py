"""Calls a user's function with the arguments that it names."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.definitions import Function


@dataclass(frozen=True)
class Call:
    """A function with its design values bound; ``specials`` are supplied when it runs."""

    function: Function
    arguments: dict[str, Any]
    specials: tuple[str, ...]

    def __call__(self, available: Mapping[str, Any], *positional: Any) -> Any:
        specials = {name: available[name] for name in self.specials}
        return self.function(*positional, **self.arguments, **specials)


class Signature:
    """The names that a function asks for, after its first ``skip`` parameters."""

    def __init__(
        self, function: Function, role: str, specials: Collection[str], skip: int = 0
    ) -> None:
        self.function, self.role, self.offered = function, role, specials
        try:
            parameters = list(inspect.signature(function).parameters.values())[skip:]
        except (TypeError, ValueError):
            raise InputError(f"{role} must be a Python function, not {function!r}") from None
        # What functools.partial has bound is part of the definition, not a setting.
        bound = function.keywords if isinstance(function, partial) else {}
        named = [
            each
            for each in parameters
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
            and each.name not in bound
        ]
        self.bound = set(bound)
        self.takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self.specials = tuple(each.name for each in named if each.name in specials)
        self.names = [each.name for each in named if each.name not in specials]
        self.defaults = {
            each.name: each.default
            for each in named
            if each.name not in specials and each.default is not each.empty
        }

    def bind(self, settings: Mapping[str, Any]) -> Call:
        values = {**self.defaults, **settings}
        for name in self.names:
            if name not in values:
                hint = messages.unknown("parameter", name, [*settings, *self.offered])
                raise InputError(f"{self.role} asks for an {hint}")
        names = (
            [name for name in values if name not in self.bound] if self.takes_all else self.names
        )
        return Call(self.function, {name: values[name] for name in names}, self.specials)
