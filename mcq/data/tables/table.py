"""A table cut out of its sheet, and the names that publishers give to its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mcq.data.formats.rows import Cell, UnfitOption
from mcq.messages import listing


def _names(pattern: str) -> re.Pattern[str]:
    """In any letter case, with _ for any separator, and with a label after a colon (SDMX)."""
    return re.compile(f"({pattern.replace('_', '[ _.-]?')})(:.*)?", re.IGNORECASE)


DATE_NAME = _names(
    r"(sas|obs\w*_|ref_)?dates?|datum|fecha|time(_(period|stamp))?|period[eo]?|year|yr|jahr"
    r"|quarter|month|week|day|yyyy\w*|name"
)
VALUE_NAME = _names(r"(obs_|observation_|data_)?values?|wert|valeur|valore?")
FREQUENCY_NAME = _names(r"freq(uency)?")
STATUS_NAME = _names(r"(.*_)?(status|flags?|footnotes?)(_codes?)?")
STAMP_NAME = _names(r".*(update|realtime|release|revis|published|download|retriev|vintage).*")
REMARK_NAME = _names(
    r"obs_(conf|com|pre).*|(.*\W)?(notes?|comments?|remarks?)|decimals|unit_mult.*|power_?code.*"
    r"|dataflow|structure(_id|_name)?|action|time_format|collection|base_(per|year).*|scalar.*"
)
UNIT_NAME = _names(r"units?(\W.*|_(name|code|measure|of\W.*))?|uom(_id)?|scale")
CODE_ROW = re.compile(r"(transform(ation)?|t_?code)s?:?", re.IGNORECASE)


@dataclass
class Table:
    """Columns of cells, with a date on each row. A table with its dates across is turned."""

    header: list[str]
    columns: Sequence[Sequence[Cell]]
    lines: Sequence[int]  # of each row; in a turned table, the sheet's column numbers
    dates: list[str] = field(default_factory=list)
    date_parts: set[int] = field(default_factory=set)  # the columns that the dates came from
    series_lines: list[int] = field(default_factory=list)  # only in a turned table
    span: range = range(0)  # the lines from the header to the last row
    titles: list[str] = field(default_factory=list)
    header_rows: dict[str, Sequence[Cell]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # harmless, so shown only on request

    @property
    def unit(self) -> str:
        return "column" if self.series_lines else "line"

    def row_place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        if self.series_lines:
            return f"line {self.series_lines[column]}, column {self.dates[row]!r}"
        return f"line {self.lines[row]}, column {self.header[column]!r}"

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return [at for at, name in enumerate(self.header) if pattern.fullmatch(name)]


def positions(header: Sequence[str], wanted: Sequence[str | int], option: str) -> list[int]:
    """The columns that an option gives by name, in any letter case, or by position from 0."""
    folded = [name.casefold() for name in header]
    found = []
    for each in wanted:
        if isinstance(each, str) and each.casefold() in folded:
            found.append(header.index(each) if each in header else folded.index(each.casefold()))
        elif isinstance(each, int) and 0 <= each < len(header):
            found.append(each)
        else:
            raise UnfitOption(
                f"{option}= names {each!r}; the columns are {listing(header)}", option
            )
    return list(dict.fromkeys(found))


def chosen_block(count: int, block: int | None) -> tuple[int, list[str]]:
    """Which of ``count`` stacked tables to read, and the warning if that was not said."""
    if block is not None and block not in range(count):
        raise UnfitOption(f"block must be from 0 to {count - 1}, not {block!r}", "block")
    note = f"read the first of {count} stacked tables; choose another with block="
    return block or 0, [note] * (block is None and count > 1)
