"""Keeps what one method does to the sample, or to the stage, from reaching the next."""

import pickle
from typing import Any, Generic, NamedTuple, TypeVar

import cloudpickle
import numpy as np

from mcq.harness.define.sample import Sample, copied, read_only

Shared = TypeVar("Shared", Sample, dict[str, Any])


class Guard(Generic[Shared]):
    """Hands out one object for as long as it is unchanged, so that ``mcq.shared`` recognises it.

    Arrays are read-only already, but pandas objects and lists are not, and a flag can be undone.
    """

    def __init__(self, shared: Shared) -> None:
        self._shared: Shared = shared
        self._saved = {name: _frozen(value) for name, value in self._members().items()}
        self._lent = False

    def intact(self) -> Shared:
        members = self._members()
        if self._lent and (
            members.keys() != self._saved.keys()
            or any(_frozen(members[name]) != saved for name, saved in self._saved.items())
        ):
            restored = {
                name: members.get(name) if saved is None else read_only(_thawed(saved))
                for name, saved in self._saved.items()
            }
            self._shared = _rebuilt(self._shared, restored)
            self._saved = {name: _frozen(value) for name, value in self._members().items()}
        self._lent = True
        return self._shared

    def _members(self) -> dict[str, Any]:
        return vars(self._shared) if isinstance(self._shared, Sample) else self._shared


def _rebuilt(model: Sample | dict[str, Any], members: dict[str, Any]) -> Any:
    if isinstance(model, dict):
        return members
    blank = object.__new__(type(model))
    vars(blank).update(members)
    return copied(blank)


class _Numbers(NamedTuple):
    """An array of numbers, which this saves many times faster than pickle does."""

    content: bytes
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    writeable: bool


def _thawed(saved: _Numbers | bytes) -> Any:
    if isinstance(saved, bytes):
        return pickle.loads(saved)
    return np.frombuffer(saved.content, saved.dtype).reshape(saved.shape)


def _frozen(value: object) -> _Numbers | bytes | None:
    """None for functions, and for the rare object that cannot be copied."""
    if value is None or callable(value):
        return None
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return _Numbers(value.tobytes(), value.dtype, value.shape, value.flags.writeable)
    for dumps in (pickle.dumps, cloudpickle.dumps):
        try:
            return bytes(dumps(value, 5))
        except Exception:
            continue
    return None
