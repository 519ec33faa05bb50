"""Imports a module without two costs that make up a third of a short run."""

import gc
import sys
from importlib import import_module
from types import ModuleType

# scikit-learn imports it for one function that mcq never calls. SciPy loads it when first used.
_RARELY_USED = "scipy.stats"


class _StandIn(ModuleType):
    """Takes the place of a module until something is asked of it."""

    def __getattr__(self, name: str) -> object:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def quick_import(module: str) -> ModuleType:
    """Importing makes many objects and little garbage, so the search for cycles rests too."""
    collecting, stand_in = gc.isenabled(), _StandIn(_RARELY_USED)
    gc.disable()
    sys.modules.setdefault(_RARELY_USED, stand_in)
    try:
        return import_module(module)
    finally:
        if sys.modules.get(_RARELY_USED) is stand_in:
            del sys.modules[_RARELY_USED]
        if collecting:
            gc.enable()
