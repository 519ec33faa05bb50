"""How an experiment's results are arranged in its table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mcq.errors import InputError


@dataclass(frozen=True, init=False)
class Layout:
    """Where each design axis, ``"method"`` and ``"metric"`` goes in an experiment's table.

    Names that a run lacks are ignored, and those it adds find a place of their own.

    Parameters
    ----------
    rows, columns
        Names from the outermost to the innermost.
    panels
        Names that split the table into parts, one under another.
    digits
        Decimals to print, or a dict of them by metric. By default, as many as the paper prints.
    """

    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()
    digits: int | Mapping[str, int] | None = None

    def __init__(
        self,
        rows: Iterable[str] | str = (),
        columns: Iterable[str] | str = (),
        panels: Iterable[str] | str = (),
        digits: int | Mapping[str, int] | None = None,
    ) -> None:
        for part, given in (("rows", rows), ("columns", columns), ("panels", panels)):
            object.__setattr__(self, part, (given,) if isinstance(given, str) else tuple(given))
        object.__setattr__(self, "digits", digits)
        names = self.panels + self.rows + self.columns
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"A layout can place {name!r} only once.")
        counts = self.digits.values() if isinstance(self.digits, Mapping) else [self.digits]
        if any(n is not None and not (isinstance(n, int) and n >= 0) for n in counts):
            raise InputError(f"A layout's digits are whole numbers from 0, not {self.digits!r}.")

    def digits_for(self, metric: str) -> int | None:
        """The decimals declared for a metric, if any."""
        return self.digits.get(metric) if isinstance(self.digits, Mapping) else self.digits
