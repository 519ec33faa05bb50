"""Splits a run into parts that can be computed apart."""

import re
from typing import NamedTuple

from mcq.errors import InputError


class Shard(NamedTuple):
    """One of several equal parts of a run. Part 0 is the last, so arrays may count from 0 or 1."""

    number: int
    parts: int

    @classmethod
    def parse(cls, given: object) -> "Shard":
        if given is None:
            return cls(1, 1)
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
        if not match or int(match[1]) > int(match[2]) or int(match[2]) == 0:
            raise InputError(f"--shard takes I/N with I from 1 to N, as in 2/8, not {given!r}")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.parts}"

    @property
    def folder_name(self) -> str:
        return f"shard-{self.number}-of-{self.parts}"

    def share(self, group: int, reps: int) -> range:
        """Its replications of a group. Groups take turns, to share out lone replications too."""
        return range((self.number - 1 - group) % self.parts, reps, self.parts)
