"""``read_panels``: several files, read with one set of options and joined by date."""

import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from mcq.data.formats.rows import UnfitOption
from mcq.data.joining import join_panels, told_apart
from mcq.data.options import File, FileKeywords, Options
from mcq.data.panel import Reading, understand
from mcq.errors import InputError, McqWarning


def read_panels(
    paths: File | Sequence[File],
    frequency: str | None = None,
    how: str = "mean",
    *,
    target: str | None = None,
    partial: bool = False,
    keep_months: bool = False,
    **options: Unpack[FileKeywords],
) -> pd.DataFrame:
    """Read files as ``read_panel`` does, and join them as ``join_panels`` does.

    Of the ``options``, one that names a sheet, a block or a column, and ``stack``, applies to the
    files that it fits.
    """
    frames = read_each(paths, Options(frequency=frequency, **options), [target] if target else [])
    return join_panels(
        frames, frequency, how, target=target, partial=partial, keep_months=keep_months
    )


def read_each(
    paths: File | Sequence[File], options: Options, needed: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Each file's panel by its path, with clashing names told apart.

    If a file has one of the ``needed`` series only at another frequency, that is read as well.
    """
    frames, folded = {}, {name.strip().casefold() for name in needed}
    for path, (reading, used) in understand_each(paths, options).items():
        frames[path], fetched = reading.frame, []
        for frequency, names in reading.frame.attrs.get("other_frequencies", {}).items():
            if any(name.casefold() in folded for name in names):
                other = understand(path, replace(used, frequency=frequency)).frame
                frames[f"{path} ({frequency})"] = other[names]
                fetched.append(frequency)
        for note in reading.warnings:
            if fetched and note.startswith("read the ") and "frequency=" in note:
                note = f"read the {reading.frame.attrs['frequency']} series, and those that are "
                note += " or ".join(fetched)
            warnings.warn(f"{path}: {note}", McqWarning, stacklevel=3)
    return told_apart(frames)


def understand_each(
    paths: File | Sequence[File], options: Options
) -> dict[str, tuple[Reading, Options]]:
    """Each file's reading, and the options that fitted it. Every option must fit some file."""
    files = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if repeated := [path for path, count in Counter(files).items() if count > 1]:
        raise InputError(f"{repeated[0]} is given twice")
    found, misfits = {}, Counter[str]()
    for path in files:
        used = options
        while path not in found:
            try:
                found[path] = understand(path, used), used
            except UnfitOption as error:
                misfits[error.option] += 1
                if misfits[error.option] >= len(files):
                    raise
                used = replace(used, **{error.option: getattr(Options(), error.option)})
    return found
