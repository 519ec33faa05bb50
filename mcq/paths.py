"""Where mcq keeps files between runs."""

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """The user's cache folder for mcq: ``$MCQ_CACHE``, or the platform's usual place."""
    if chosen := os.environ.get("MCQ_CACHE"):
        return Path(chosen)
    home = Path(os.path.expanduser("~"))
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home) / "mcq"
    if sys.platform == "darwin":
        return home / "Library" / "Caches" / "mcq"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache") / "mcq"
