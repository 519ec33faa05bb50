"""Quantile factor econometrics: exact, fast estimators and a Monte Carlo harness.

The names in ``__init__.pyi`` are the whole public API. Each loads on first use, so that the
command line does not wait for scikit-learn or Numba before it needs them.
"""

import os
import sys

from mcq.moved import MovedModules
from mcq.quick_import import quick_import

__version__ = "0.2.0"


def _homes() -> dict[str, str]:
    """The module of each public name, from the stub's lines ``from MODULE import NAME as NAME``."""
    with open(os.path.splitext(__file__)[0] + ".pyi", encoding="utf-8") as stub:
        words = [word for word in stub.read().split() if word != "("]
    return {words[at + 1]: words[at - 1] for at, word in enumerate(words) if word == "import"}


_HOME = _homes()
__all__ = sorted(_HOME)
sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'mcq' has no attribute {name!r}")
    value = globals()[name] = getattr(quick_import(_HOME[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
