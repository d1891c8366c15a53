"""Rows as a LaTeX ``tabular``, which needs no package. Every label stays text."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from pfopt._util.latex import number
from pfopt._util.text import cell, shorten

# A longer cell would run off any page.
_WIDTH = 100
_SYMBOLS = {
    **{special: f"\\{special}" for special in "#$%&_{}"},
    # Braces keep these from forming ligatures, and from being read as an argument of the line break before them.
    **{mark: f"{{{mark}}}" for mark in "-`'[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    **dict(
        zip("ßæÆøØłŁœŒ", (rf"\{name}{{}}" for name in ("ss", "ae", "AE", "o", "O", "l", "L", "oe", "OE")), strict=True)
    ),
}
# By the code of the combining mark.
_ACCENTS = {0x300: "`", 0x301: "'", 0x302: "^", 0x303: "~", 0x308: '"', 0x30A: "r", 0x30C: "v", 0x327: "c"}


def _character(character: str) -> str:
    """One that LaTeX's base fonts lack is named by its code point."""
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and ord(marks[0]) in _ACCENTS:
        return rf"\{_ACCENTS[ord(marks[0])]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"


def latex_text(label: object) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", shorten(label, _WIDTH))))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "--"
    if not _is_number(value):
        return latex_text(cell(value))
    if isinstance(value, Integral):
        return f"${value}$"
    return f"${number(value)}$" if math.isfinite(value) else f"${'-' * (value < 0)}\\infty$"


def to_latex(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """A column's heading is its key, with spaces for underscores."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    sides = "".join("r" if any(_is_number(row.get(key)) for row in rows) else "l" for key in keys)
    heading = [latex_text(str(key).replace("_", " ")) for key in keys]
    first, *body = (
        " & ".join(line) + r" \\" for line in (heading, *([_cell(row.get(k)) for k in keys] for row in rows))
    )
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", first, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "".join(f"{line}\n" for line in lines).encode("ascii")
