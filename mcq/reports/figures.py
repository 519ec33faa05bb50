"""Render an experiment's figures in the house style, to the same bytes every time."""

from collections.abc import Callable
from io import BytesIO
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from mcq.harness.results import Run

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ["0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999999"]
_STYLE: dict[str, Any] = {
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.labelsize": 10,
    "font.size": 9,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "savefig.dpi": 130,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
}
# Dates and versions would make every rerun a change.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def render(draw: Callable[[Run, Figure], object], run: Run) -> dict[str, bytes]:
    """Call ``draw(run, figure)``, and return the figure's bytes by file extension."""
    images = {}
    with matplotlib.style.context(_STYLE, after_reset=True):
        figure = Figure(figsize=(6.5, 4), layout="constrained")
        draw(run, figure)
        for extension, metadata in _METADATA.items():
            buffer = BytesIO()
            figure.savefig(buffer, format=extension, metadata=metadata)
            images[extension] = buffer.getvalue()
            figure.set_layout_engine("none")  # laying out is most of the cost: do it once
    return images
