"""Render an experiment's figures in the house style, to the same bytes every time."""

from collections.abc import Callable
from io import BytesIO

import matplotlib.style
from matplotlib.figure import Figure

from mcq.harness.results import Run
from mcq.style import STYLE

# Dates and versions would make every rerun a change.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def render(draw: Callable[[Run, Figure], object], run: Run) -> dict[str, bytes]:
    """Call ``draw(run, figure)``, and return the figure's bytes by file extension."""
    images = {}
    with matplotlib.style.context(STYLE, after_reset=True):
        figure = Figure(figsize=(6.5, 4), layout="constrained")
        draw(run, figure)
        for extension, metadata in _METADATA.items():
            buffer = BytesIO()
            figure.savefig(buffer, format=extension, metadata=metadata)
            images[extension] = buffer.getvalue()
            figure.set_layout_engine("none")  # laying out is most of the cost: do it once
    return images
