"""What an experiment says about where its table departs from the paper's."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, TypeAlias, get_args

from mcq.errors import InputError

Kind: TypeAlias = Literal["known cause", "stand-in data", "unexplained"]


@dataclass(frozen=True)
class Difference:
    """Why some of a table's values differ from the published ones, for the report's scorecard.

    ``reason`` gives the cause and its evidence, or for ``kind="unexplained"`` what was ruled out.
    ``where`` maps axes, ``method`` or ``metric`` to a value or a list of them, and limits the
    reason to those rows. It lapses in a run that sets the parameter ``unless_set``, such as the
    one that names the paper's own data. With ``paper_reps``, the report also counts the values
    that agree if the paper had that many replications. Agreement is never declared: the numbers
    decide it.
    """

    reason: str
    kind: Kind = "known cause"
    _: KW_ONLY
    where: Mapping[str, object] = field(default_factory=dict)
    unless_set: str | None = None
    paper_reps: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.reason, str) or not self.reason.strip():
            raise InputError("a Difference needs its reason first, in words")
        if self.kind not in get_args(Kind):
            raise InputError(f"a Difference's kind is one of {get_args(Kind)}, not {self.kind!r}")
        if not isinstance(self.where, Mapping):
            raise InputError('a Difference\'s where is a mapping, such as {"method": "PQR"}')
        if self.paper_reps is not None and not (
            isinstance(self.paper_reps, int) and self.paper_reps > 0
        ):
            raise InputError(f"paper_reps must be a whole number from 1, not {self.paper_reps!r}")
