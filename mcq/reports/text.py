"""Spell values out, and keep a user's text from being read as markup or as a formula."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any


def label(value: Any) -> str:
    """A design value or a name, on one line and without control characters."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "".join(c if c.isprintable() else " " for c in str(value))


def number(value: float, digits: int) -> str:
    if math.isnan(value):
        return ""
    return f"{value:z.{digits}f}" if abs(value) < 1e7 else f"{value:.1e}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}" if n else f"no {noun}s"


def escape_markdown(text: str) -> str:
    # An underscore within a word is no markup, and names are full of them.
    text = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text.strip())
    # At the start of a line, these would open a list or draw a rule.
    text = re.sub(r"^(?=[-+](?:[\s-]|$))|^\d+(?=[.)](?:\s|$))", r"\g<0>\\", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[bool]
) -> str:
    """The cells are Markdown already."""
    rule = ["--:" if right else ":--" for right in numeric]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def escape_csv(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[+-]?\d+(\.\d*)?", value):
        return value
    risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + value if risky else value


def unescape_csv(text: str) -> str:
    return text[1:] if text.startswith("'") and escape_csv(text[1:]) == text else text
