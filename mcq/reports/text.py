"""Spell values out, and keep a user's text from being read as markup or as a formula."""

import math
import re
import unicodedata
from typing import Any

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # Braces, lest a row's first character be taken as an argument of the line break before it.
    **{character: "{" + character + "}" for character in "[]*-"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "\N{MINUS SIGN}": "$-$",
    "²": r"\textsuperscript{2}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "∞": r"$\infty$",
}
# Beyond ASCII, what pdflatex sets without any package.
_NATIVE = set("ßæÆøØœŒłŁ±°³¹§£€µ·\u00d7\u2013\u2014\u2018\u2019\u201c\u201d")
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
_ACCENT_COMMANDS = dict(zip(sorted(_ACCENTS), "`'^~\"rvc", strict=True))
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"
_GREEK = re.compile(r"GREEK (?:SMALL|CAPITAL) LETTER (?!OMICRON)([A-Z]+)")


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
    text = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def escape_latex(text: str) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", text)))


def escape_csv(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[+-]?\d+(\.\d*)?", value):
        return value
    risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + value if risky else value


def unescape_csv(text: str) -> str:
    return text[1:] if text.startswith("'") and escape_csv(text[1:]) == text else text


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii() or character in _NATIVE:
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENT_COMMANDS[accents[0]]}{{{base}}}"
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek and (character.islower() or character in _GREEK_CAPITALS):
        name = greek[1].lower().replace("lamda", "lambda")
        return f"$\\{name if character.islower() else name.capitalize()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
