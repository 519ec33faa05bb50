"""A user's text as LaTeX that pdflatex sets without any package."""

# ruff: noqa: RUF001

import re
import unicodedata

_SYMBOLS = {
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
    "\N{HYPHEN}": "{-}",
    "\N{PRIME}": "$'$",
    # Greek letters that TeX has only as their Latin doubles.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
}
_MATHEMATICS = dict(
    re.findall(
        r"(\S)=(\w+)",
        "≤=leq ≥=geq ≠=neq ≈=approx ≡=equiv ∼=sim ∝=propto ∞=infty √=surd ∑=sum ∏=prod ∫=int "
        "∂=partial ∇=nabla ∆=Delta ∈=in ∉=notin ⊂=subset ∩=cap ⊥=perp ⊗=otimes ⋅=cdot ⇒=Rightarrow "
        "↔=leftrightarrow ℓ=ell ς=varsigma ϵ=epsilon ϕ=phi ϑ=vartheta ϱ=varrho",
    )
)
_GREEK = re.compile(r"GREEK (?:SMALL|CAPITAL) LETTER ([A-Z]+)")
_NATIVE = set(
    "ßæÆøØœŒłŁ±÷°§¶£€¥¢µ·©®™‰½¼¾…•†‡¡¿←→↑↓\u0131\u00d7\u2013\u2014\u2018\u2019\u201c\u201d"
)
# LaTeX's default font encoding lacks these, and the ogonek.
_IN_T1 = set("ðÐđĐþÞŋŊ«»„\u201a\u2039\u203a")
_T1 = r"{{\fontencoding{{T1}}\selectfont {}}}"
_OGONEK = "\u0328"
# A combining mark's command in text, and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", ""),
    "\u030c": ("v", "check"),
    "\u0323": ("d", ""),
    "\u0326": ("textcommabelow", ""),
    "\u0327": ("c", ""),
    _OGONEK: ("k", ""),
    "\u0331": ("b", ""),
}
_SHIFTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_UNSET = re.compile(r"\{\[\}U\+([0-9A-F]+)\{\]\}")


def escape_latex(text: str) -> str:
    """A character that needs another font is written as its code point, such as [U+4E2D]."""
    letters: list[str] = []
    for character in unicodedata.normalize("NFD", text):
        if letters and unicodedata.combining(character):
            letters[-1] += character
        else:
            letters.append(character)
    return "".join(map(_letter, letters))


def unset_characters(source: str) -> str:
    """The characters that ``escape_latex`` left as code points."""
    codes = (int(code, 16) for code in dict.fromkeys(_UNSET.findall(source)))
    return "".join(chr(code) for code in codes if code <= 0x10FFFF)


def _letter(letter: str) -> str:
    """A character with any marks on it."""
    base, marks = letter[0], letter[1:]
    whole = unicodedata.normalize("NFC", letter)
    if len(whole) == 1 and (written := _character(whole)) is not None:
        return written
    written = _character(base)
    if written is not None and all(mark in _ACCENTS for mark in marks):
        if written.startswith("$") and all(_ACCENTS[mark][1] for mark in marks):
            for mark in marks:
                written = f"$\\{_ACCENTS[mark][1]}{{{written.strip('$')}}}$"
            return written
        if base.isascii() and base.isalpha():
            return _accented(base, marks)
    return "".join(f"{{[}}U+{ord(each):04X}{{]}}" for each in whole)


def _accented(base: str, marks: str) -> str:
    # TeX cannot stack two marks above a letter in text.
    above = [mark for mark in marks if unicodedata.combining(mark) == 230]
    written = base
    for mark in [*above[:1], *(mark for mark in marks if mark not in above)]:
        written = f"\\{_ACCENTS[mark][0]}{{{written}}}"
    for mark in above[1:]:
        written = rf"\mbox{{$\{_ACCENTS[mark][1] or 'ddot'}{{\mbox{{{written}}}}}$}}"
    return _T1.format(written) if _OGONEK in marks else written


def _character(character: str) -> str | None:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii() or character in _NATIVE:
        return character
    if character in _IN_T1:
        return _T1.format(character)
    if character in _MATHEMATICS:
        return f"$\\{_MATHEMATICS[character]}$"
    if "Α" <= character <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(character, ""))):
        name = greek[1].lower().replace("lamda", "lambda")
        return f"$\\{name if character.islower() else name.capitalize()}$"
    form = unicodedata.decomposition(character).partition(" ")[0]
    if form.startswith("<"):  # a ligature, a raised or lowered character, or another shape of one
        plain = escape_latex(unicodedata.normalize("NFKC", character))
        return f"\\{_SHIFTS[form]}{{{plain}}}" if form in _SHIFTS else plain
    return None
