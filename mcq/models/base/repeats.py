"""One warning for many fits that each give it."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def counted_warnings(total: int, fits: str) -> Iterator[None]:
    """Hold back the block's warnings, and then give each once, with how often it came."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for (message, kind), count in Counter((str(w.message), w.category) for w in caught).items():
        warnings.warn(f"In {count} of {total} {fits}: {message}", kind, stacklevel=4)
