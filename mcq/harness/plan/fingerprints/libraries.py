"""Tells libraries, which count by their version, from the user's modules, which count by code."""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from mcq import __version__
from mcq.harness.define.opened_files import is_library_file

_NUMERICAL_LAYERS = ("kernels", "models", "inference", "evaluation", "forecasting", "data")
_NUMERICAL_MODULES = ("harness/define/metrics.py", "harness/define/adapters.py")
_NUMERICAL_LIBRARIES = ("scipy", "pandas", "numba", "sklearn")
_DISTRIBUTIONS = {"sklearn": "scikit-learn"}
_PACKAGE = Path(__file__).parents[3]


def is_library(module: str) -> bool:
    top = module.partition(".")[0]
    loaded = sys.modules.get(top)
    if top == "mcq" or loaded is None or top == "__main__":
        return top == "mcq"
    if top in sys.builtin_module_names:
        return True
    namespace = vars(loaded)
    file = namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None)
    if file is None or not is_library_file(file):
        return False
    # A file dropped into site-packages has no version to stand for it.
    return top in sys.stdlib_module_names or _installed(top) is not None


def version_of(module: str) -> dict[str, str]:
    """The versions that the behaviour of a module depends on, by the name of their package."""
    top = module.partition(".")[0]
    if top == "mcq":
        found = {"mcq's numerical code": library_digest()}
        return found | {name: _installed(name) or "" for name in _NUMERICAL_LIBRARIES}
    if top in sys.stdlib_module_names or top == "__main__" or top.startswith("_mcq_"):
        return {}
    version = _installed(top) if is_library(top) else _declared(top)
    return {} if version is None else {top: version}


def foundations() -> dict[str, str]:
    """What every value depends on."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"mcq": __version__, "Python": python, **version_of("numpy")}


@cache
def library_digest() -> str:
    """One digest of all the parts of mcq that compute numbers."""
    files = [file for layer in _NUMERICAL_LAYERS for file in (_PACKAGE / layer).rglob("*.py")]
    return _digest_of([*files, *(_PACKAGE / name for name in _NUMERICAL_MODULES)])


def _digest_of(files: list[Path]) -> str:
    texts = (file.read_bytes().replace(b"\r\n", b"\n") for file in sorted(files))
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:8]


def _declared(top: str) -> str | None:
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(top)
    return None


@cache
def _installed(top: str) -> str | None:
    """Asked once, since Python keeps running the version that it imported."""
    try:
        distribution = metadata.distribution(_DISTRIBUTIONS.get(top, top))
    except (metadata.PackageNotFoundError, ValueError):
        if not (owners := _owners().get(top)):
            return None
        distribution = metadata.distribution(min(owners))
    origin = distribution.read_text("direct_url.json") or ""
    if '"dir_info"' not in origin and '"vcs_info"' not in origin:
        return distribution.version
    # A package installed from a folder or a repository often changes under one version.
    files = [Path(each.locate()) for each in distribution.files or () if each.suffix == ".py"]
    return f"{distribution.version} ({_digest_of([each for each in files if each.is_file()])})"


_owners = cache(metadata.packages_distributions)
