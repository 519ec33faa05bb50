"""``mcq data show``: what the reader understood, skipped and assumed."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from mcq.cli.file_options import FLAGS, reading_options
from mcq.cli.speech import reword, reworded, say
from mcq.data.catalogue import CATALOGUE, data_file
from mcq.data.frequency import frequency_of, series_frequencies, steps
from mcq.data.joining import join_panels
from mcq.data.panel import Reading
from mcq.data.several import understand_each
from mcq.errors import InputError
from mcq.messages import listing
from mcq.reports.files import write_atomically
from mcq.reports.sheets import as_csv, as_text, date_labels

_SHAPES = {
    "down": "wide, with the dates down a column",
    "across": "transposed, with the dates across a row",
    "long": "long, with a row an observation",
}


def show(options: argparse.Namespace) -> None:
    if not options.names:
        raise InputError("name the file to show, as in: mcq data show gdp.csv")
    keys = [entry.key for entry in CATALOGUE]
    paths = [
        data_file(n, options.folder) if n in keys and not Path(n).exists() else n
        for n in options.names
    ]
    with reworded(FLAGS):
        readings = {p: r for p, (r, _) in understand_each(paths, reading_options(options)).items()}
    print(
        "\n\n".join(f"{path}\n{_report(reading)}" for path, reading in readings.items()), flush=True
    )
    frames = {path: reading.frame for path, reading in readings.items()}
    frame, *others = frames.values()
    if others or options.frequency:
        with reworded(FLAGS):
            joined = join_panels(frames, options.frequency, options.how, partial=options.partial)
        if others or not joined.index.equals(frame.index):
            done = "Joined" if others else f"Converted by the {options.how}"
            print(f"\n{done}\n{_summary(joined)}\n\n{_series(joined)}", flush=True)
        frame = joined
    if options.out:
        _save(frame, Path(options.out).expanduser(), [Path(path).expanduser() for path in frames])


def _report(reading: Reading) -> str:
    frame = reading.frame
    notes = [reword(note, FLAGS) for note in reading.warnings + reading.notes]
    if codes := frame.attrs["codes"]:
        notes.append(f"{len(codes)} series have transformation codes, which are not applied here")
    if flags := [flag for each in frame.attrs.get("flags", {}).values() for flag in each.values()]:
        notes.append(f"{len(flags)} values carry flags: {listing(sorted(set(flags)))}")
    shape = _SHAPES[reading.shape] if isinstance(frame.index, pd.DatetimeIndex) else "without dates"
    head = f"Format:    {reading.format}\nShape:     {shape}\n{_summary(frame)}"
    remarks = "".join(f"\n- {note}" for note in notes) or " nothing"
    return f"{head}\n\n{_series(frame)}\n\nSkipped or assumed:{remarks}"


def _summary(frame: pd.DataFrame) -> str:
    dates, gaps, frequency = date_labels(frame.index), [], None
    if isinstance(frame.index, pd.DatetimeIndex) and (frequency := frequency_of(frame.index)):
        after = np.flatnonzero(steps(frame.index, frequency) > 1)
        gaps = [f"between {dates[at]} and {dates[at + 1]}" for at in after]
    return (
        f"Frequency: {frequency or 'none'}\n"
        f"Span:      {dates[0]} to {dates[-1]}, {len(frame)} rows\n"
        f"Series:    {frame.shape[1]}\n"
        f"Gaps:      {listing(gaps) or 'none in the calendar'}; "
        f"empty cells: {frame.isna().to_numpy().sum()}"
    )


def _series(frame: pd.DataFrame) -> str:
    dates, frequencies = date_labels(frame.index), series_frequencies(frame)
    rows = []
    for name, values in zip(frame.columns, frame.to_numpy().T, strict=True):
        seen, own = np.flatnonzero(~np.isnan(values)), frequencies[name]
        if not len(seen):
            rows.append((name, "", "", "", "0", "", ""))
            continue
        holes = np.flatnonzero((steps(frame.index[seen], own) > 1) if own else np.diff(seen) > 1)
        gaps = f"{len(holes)}, first after {dates[seen[holes[0]]]}" if len(holes) else "none"
        span = dates[seen[0]], dates[seen[-1]]
        rows.append((name, own or "", *span, str(len(seen)), f"{values[seen[-1]]:.8g}", gaps))
    columns = ["series", "frequency", "first", "last", "values", "latest", "gaps"]
    return as_text(pd.DataFrame(rows, columns=columns))


def _save(frame: pd.DataFrame, out: Path, sources: list[Path]) -> None:
    if out.exists() and any(map(out.samefile, sources)):
        raise InputError(f"--out would overwrite {out}, which is being read")
    if out.is_dir() or out.suffix.lower() not in ("", ".csv", ".txt"):
        raise InputError(f"--out takes the name of a CSV file, not {out}")
    dated = isinstance(frame.index, pd.DatetimeIndex)
    table = frame.copy()
    table.attrs = {}  # pandas would copy them for every column
    write_atomically(out, as_csv(table.reset_index(drop=not dated, allow_duplicates=True)))
    say(f"\nWrote {out}")
