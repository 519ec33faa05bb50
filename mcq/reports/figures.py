"""Render figures in the house style, to the same bytes every time."""

from collections.abc import Callable
from io import BytesIO
from typing import TypeVar

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.text import Text

from mcq.style import STYLE

Subject = TypeVar("Subject")

# Dates and versions would make every rerun a change.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def render(draw: Callable[[Subject, Figure], object], subject: Subject) -> dict[str, bytes]:
    """Call ``draw(subject, figure)``, and return the figure's bytes by file extension."""
    images = {}
    with matplotlib.style.context(STYLE, after_reset=True):
        figure = Figure(figsize=(6.5, 4), layout="constrained")
        draw(subject, figure)
        _keep_dollars(figure)
        for extension, metadata in _METADATA.items():
            buffer = BytesIO()
            figure.savefig(buffer, format=extension, metadata=metadata)
            images[extension] = buffer.getvalue()
            figure.set_layout_engine("none")  # laying out is most of the cost: do it once
    return images


def _keep_dollars(figure: Figure) -> None:
    """To wrap a text, matplotlib reads dollars as mathematics even when it is told not to."""
    for text in figure.findobj(Text):
        if text.get_wrap() and not text.get_parse_math():
            text.set(text=text.get_text().replace("$", r"\$"), parse_math=True)
