"""Reading a user's files for a command, and the policy for missing values."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mcq.cli.file_options import FLAGS, reading_options
from mcq.cli.file_options import add_file_options as add_file_options
from mcq.cli.parsing import assignments
from mcq.cli.speech import reworded, say
from mcq.data.defaults import FEW_SERIES
from mcq.errors import InputError
from mcq.messages import listing, unknown

if TYPE_CHECKING:
    import pandas as pd

_ROWS_LOST = {2: 1, 3: 2, 5: 1, 6: 2, 7: 2}


def read_file(
    options: argparse.Namespace, targets: Sequence[str] = (), *, keep_months: bool = False
) -> pd.DataFrame:
    """The chosen series and dates, joined, converted and then transformed. ``targets`` come first.

    ``keep_months`` is that of ``join_panels``; ``--frequency`` overrules it.
    ``attrs["applied"]`` holds the transformation codes that were applied.
    """
    from mcq.data.several import read_each

    asked = [*targets, options.columns or ""]
    needed = asked + [name for text in asked for name in text.split(",")]
    with reworded(FLAGS):
        frames = read_each(options.files, reading_options(options), needed)
        known = [name for frame in frames.values() for name in frame]
        codes: dict[str, int] = {}
        for frame in frames.values():
            codes |= {} if options.raw else frame.attrs["codes"]
            frame.attrs = {}
        for name, values in assignments("--code", options.code).items():
            codes[column_named(name, known)] = values[-1]
        targets = [column_named(n, known) for text in targets for n in split_names(text, known)]
        targets = list(dict.fromkeys(targets))
        names = _chosen(known, options, targets)
        frame = _joined(frames, names, targets, options, keep_months)
        applied = {name: codes[name] for name in frame if name in codes}
        frame = _transformed(frame, applied)
    frame = frame.loc[bound(options.first, frame.index, "--from") :]
    if frame.empty:
        raise _no_dates(options.files[0] if len(options.files) == 1 else "the joined table")
    frame.attrs = {"applied": applied}
    return frame


def _no_dates(source: str) -> InputError:
    return InputError(f"{source} has no dates between --from and --to")


def _until(frame: pd.DataFrame, text: str | None) -> pd.DataFrame:
    """Up to ``--to``, without a value whose period ends later. A full date names the last row."""
    from mcq.data.frequency import MONTHS, series_frequencies

    last = bound(text, frame.index, "--to", end=True)
    if text is None or isinstance(last, int) or text.count("-") == 2:
        return frame.loc[:last]
    known, unfinished = frame.loc[:last].copy(), []
    for name, own in series_frequencies(frame).items():
        if elapsed := last.month % MONTHS.get(own or "", 1):
            rows = known.index >= last.replace(month=last.month - elapsed + 1, day=1)
            if known.loc[rows, name].notna().any():
                known.loc[rows, name] = float("nan")
                unfinished.append(name)
    if not unfinished:
        return known
    say(f"Left out the last value of {listing(unfinished)}, whose period ends after --to {text}.")
    return known.loc[: known.last_valid_index()] if known.count().any() else known.iloc[:0]


def _joined(
    frames: dict[str, pd.DataFrame],
    names: list[str],
    targets: list[str],
    options: argparse.Namespace,
    keep_months: bool,
) -> pd.DataFrame:
    from mcq.data.frequency import frequency_of, is_coarser, series_frequencies
    from mcq.data.joining import join_panels

    parts = {}
    for path, frame in frames.items():
        if mine := [name for name in names if name in frame]:
            parts[path] = _until(frame[mine], options.last)
            if parts[path].empty:
                raise _no_dates(path)
    sheet, *others = parts.values()
    if not (others or targets or options.frequency) and (
        options.carry or drop_policy(sheet, options) == "series"
    ):
        return sheet  # a few sparse series do not set the frequency of a large panel
    frame = join_panels(
        parts,
        options.frequency,
        options.how,
        target=targets,
        partial=options.partial,
        keep_months=keep_months and not options.frequency,
    )[names]
    # A quarter that now stands in its last month may have passed --to.
    frame = frame.loc[: bound(options.last, frame.index, "--to", end=True)]
    own = series_frequencies(frame)
    if targets and not options.carry and (wanted := own[targets[0]]) and frequency_of(frame.index):
        sparse = [n for n in names[len(targets) :] if is_coarser(own[n] or wanted, wanted)]
        if sparse:
            say(
                f"Left out {listing(sparse)}, observed less often than {targets[0]}; "
                f"--frequency {own[sparse[0]]} or --carry keeps such series."
            )
            frame = frame.drop(columns=sparse)
    return frame


def complete(frame: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    """``frame`` with no missing value; every change is warned of."""
    from mcq.data.missing import balance

    with reworded(FLAGS):
        filled = balance(frame, drop=drop_policy(frame, options), carry=options.carry)
    filled.attrs = {}
    return filled


def drop_policy(frame: pd.DataFrame, options: argparse.Namespace) -> str:
    return str(options.drop or ("dates" if frame.shape[1] <= FEW_SERIES else "series"))


def observed_span(target: pd.Series) -> pd.Series:
    """A target from its first value to its last. A target is never filled in."""
    from mcq.forecasting import problem

    notes: list[str] = []
    with reworded({"choose a span without them": r"\g<0> by --from or --to, or set --frequency"}):
        span = problem.observed_span(target, notes)
    for note in notes:
        say(note)
    return span


def column_named(name: str, columns: Iterable[str]) -> str:
    """The file's spelling of a name, which may be given in any letter case."""
    known = list(columns)
    alike = [each for each in known if each.casefold() == name.strip().casefold()]
    if name not in known and len(alike) != 1:
        if len(clashing := [each for each in known if each.endswith(f".{name}")]) > 1:
            raise InputError(f"{name!r} could be any of {listing(clashing)}; give the full name")
        raise unknown("column", name, known)
    return name if name in known else alike[0]


def split_names(text: str, known: Iterable[str]) -> list[str]:
    """The names in A,B. A known name may hold commas, as "Korea, Rep." does."""
    whole = {name.casefold() for name in known}
    words, names = text.split(","), []
    while words:
        lengths = range(len(words), 0, -1)
        taken = next((k for k in lengths if ",".join(words[:k]).strip().casefold() in whole), 1)
        names.append(",".join(words[:taken]))
        del words[:taken]
    return names


def bound(text: str | None, index: pd.Index, flag: str, end: bool = False) -> Any:
    """The first or last instant of the period that ``text`` names; a row number without dates."""
    import pandas as pd

    if text is None:
        return None
    if not isinstance(index, pd.DatetimeIndex):
        if not text.isdecimal():
            raise InputError(f"without dates, {flag} takes a row number, not {text!r}")
        return int(text)
    if re.fullmatch(r"\d{4}(-?[Qq][1-4]|-\d\d?(-\d\d?)?)?", text):
        try:
            period = pd.Period(text.upper())
            return (period.end_time if end else period.start_time).floor("D")
        except ValueError:
            pass
    raise InputError(f"{flag} takes a date like 1999, 1999Q3, 1999-07 or 1999-07-31, not {text!r}")


def _chosen(known: list[str], options: argparse.Namespace, targets: list[str]) -> list[str]:
    def named(text: str) -> list[str]:
        return [column_named(name, known) for name in split_names(text, known)]

    wanted = named(options.columns) if options.columns else known
    unwanted = named(options.exclude) if options.exclude else []
    names = targets + [name for name in wanted if name not in unwanted]
    if not names:
        raise InputError("--exclude leaves no series")
    return list(dict.fromkeys(names))


def _transformed(frame: pd.DataFrame, codes: dict[str, Any]) -> pd.DataFrame:
    from mcq.data.fred import apply_codes

    if not codes or frame.empty:
        return frame
    frame = apply_codes(frame, dict.fromkeys(frame, 1) | codes)
    # Otherwise every twice-differenced series would be dropped for starting late.
    lost = max(_ROWS_LOST.get(code, 0) for code in codes.values())
    say(
        f"Transformed {len(codes)} series by their FRED codes, losing {lost} of the first dates; "
        "--raw ignores the file's codes."
    )
    return frame.iloc[lost:]
