"""The house style of every figure, as matplotlib settings."""

from typing import Any

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ["0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999999"]
STYLE: dict[str, Any] = {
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
