"""A memo that lets the methods and cells of one replication share work."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")

_memo: ContextVar[dict[Hashable, Any] | None] = ContextVar("mcq_memo", default=None)


class Identity:
    """A key that matches one object, and keeps it alive so that its id is not reused."""

    def __init__(self, target: object) -> None:
        self.target = target

    def __hash__(self) -> int:
        return id(self.target)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identity) and other.target is self.target


@contextmanager
def shared_work() -> Iterator[None]:
    """Keep the results of ``shared`` until the block ends."""
    token = _memo.set({})
    try:
        yield
    finally:
        _memo.reset(token)


def shared(key: Hashable, compute: Callable[[], Result], *objects: object) -> Result:
    """``compute()``, done once per replication for this key and these very objects.

    The key and the objects (a sample, an array) must determine the result. Outside a run,
    nothing is kept.
    """
    memo = _memo.get()
    if memo is None:
        return compute()
    full_key = (key, *map(Identity, objects))
    if full_key not in memo:
        memo[full_key] = compute()
    return memo[full_key]
