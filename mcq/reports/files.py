"""Write a run's files. Each appears whole or not at all."""

import json
import os
import re
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcq.errors import InputError, McqWarning
from mcq.harness.summarise.published import agreement
from mcq.harness.summarise.results import RunRecord, key_columns
from mcq.harness.summarise.summaries import incidents
from mcq.reports import captions
from mcq.reports.grid import resolve_layout
from mcq.reports.latex import latex
from mcq.reports.tables import markdown
from mcq.reports.text import escape_csv

FIGURE_NAME = re.compile(r"\w[\w. -]*")


def write_run(run: RunRecord) -> None:
    """Write ``results.csv``, ``table.md``, ``table.tex``, the figures and ``run.json``.

    A figure that raises costs only itself: it is warned of, and its error is in ``run.json``.
    """
    folder = Path(run.folder)
    write_atomically(folder / "results.csv", _csv(run.results))
    write_atomically(folder / "table.md", markdown(run))
    write_atomically(folder / "table.tex", latex(run))
    figures, errors = _write_figures(run, folder)
    record = {**_describe(run), "figures": figures, "figure_errors": errors}
    write_atomically(folder / "run.json", json.dumps(record, indent=2, default=_plain) + "\n")
    for name, error in errors.items():
        warnings.warn(f"The figure {name!r} was not drawn: {error}", McqWarning, stacklevel=2)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")  # as in a file name that is not UTF-8
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _csv(results: pd.DataFrame) -> str:
    safe = results.copy()
    for name in key_columns(results):
        safe[name] = results[name].map(escape_csv)
    safe["reps"] = results["reps"].astype("Int64")
    return safe.rename(columns=escape_csv).to_csv(index=False, lineterminator="\n")


def _write_figures(run: RunRecord, folder: Path) -> tuple[list[str], dict[str, str]]:
    written, errors = [], {}
    for name, draw in (run.experiment.figures or {}).items():
        from mcq.reports.figures import render  # only a run with figures waits for matplotlib

        if not FIGURE_NAME.fullmatch(name):
            errors[name] = "its name must be a plain file name"
            continue
        try:
            images = render(draw, run)
        except (Exception, SystemExit) as error:
            errors[name] = f"{type(error).__name__}: {error}"
            for extension in ("png", "pdf"):  # an earlier run's picture would pass for this one's
                (folder / f"{name}.{extension}").unlink(missing_ok=True)
            continue
        for extension, image in images.items():
            write_atomically(folder / f"{name}.{extension}", image)
        written.append(name)
    return written, errors


def _describe(run: RunRecord) -> dict[str, Any]:
    """With ``results.csv`` and the images, all that a report needs."""
    return {
        **run.info,
        "experiment": run.experiment.name,
        "title": run.experiment.title,
        "notes": captions.notes(run),
        "differences": [asdict(each) for each in run.experiment.differences],
        "layout": asdict(resolve_layout(run)),
        "rows": len(run.results),
        "agreement": agreement(run.results),
        **incidents(run),
    }


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
