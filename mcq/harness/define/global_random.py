"""The global random states of NumPy (which SciPy uses), ``random`` and Numba."""

import hashlib
import random
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

import numpy as np

AnyGenerator: TypeAlias = np.random.Generator | np.random.RandomState | random.Random


def seed_all(key: str, generators: Sequence[tuple[str, AnyGenerator]] = ()) -> None:
    """Give each global state, and each named generator, a stream of its own under this key."""
    seeds = hashlib.blake2b(key.encode()).digest()
    np.random.seed(np.frombuffer(seeds, "<u4", 4))  # noqa: NPY002
    random.seed(int.from_bytes(seeds[16:32]))
    for number, (helpers, state) in enumerate(_numba_states()):
        helpers.rnd_seed(state, seeds[32 + 16 * number : 48 + 16 * number])
    for name, generator in generators:
        seed = int.from_bytes(hashlib.blake2b(f"{key} {name}".encode(), digest_size=16).digest())
        if isinstance(generator, random.Random):
            generator.seed(seed)
        elif isinstance(generator, np.random.RandomState):
            generator.set_state(np.random.MT19937(seed).state)  # type: ignore[arg-type]
        else:
            generator.bit_generator.state = type(generator.bit_generator)(seed).state


@contextmanager
def preserved(generators: Sequence[AnyGenerator] = ()) -> Iterator[None]:
    """Put the caller's states back when the block ends."""
    with ExitStack() as later:
        for each in (np.random, random, *generators):
            if isinstance(each, np.random.Generator):
                later.callback(setattr, each.bit_generator, "state", each.bit_generator.state)
            elif hasattr(each, "get_state"):
                later.callback(each.set_state, each.get_state(legacy=False))  # type: ignore[union-attr]
            elif not isinstance(each, random.SystemRandom):
                later.callback(each.setstate, each.getstate())
        for helpers, state in _numba_states():
            later.callback(helpers.rnd_set_state, state, helpers.rnd_get_state(state))
        yield


def _numba_states() -> list[tuple[Any, int]]:
    """Numba has no public way to them. Should this one go, the check of a run names the method."""
    helpers = sys.modules.get("numba._helperlib")
    if not hasattr(helpers, "rnd_seed") or helpers is None:
        return []
    return [(helpers, helpers.rnd_get_np_state_ptr()), (helpers, helpers.rnd_get_py_state_ptr())]
