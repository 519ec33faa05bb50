"""What a run returns when it has no table of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(repr=False)
class Notice:
    """The outcome of a dry run, a shard or ``all``. It prints as its text."""

    text: str
    results: pd.DataFrame
    info: dict[str, Any]
    folder: Path

    def __repr__(self) -> str:
        return self.text
