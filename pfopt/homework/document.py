"""A sheet as headings, paragraphs, formulas and tables, in Markdown or in LaTeX that needs only ``amsmath``.

A paragraph is our own ASCII text, with $mathematics$ and `names of answers`. A student's name appears only in ``Name``.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from pfopt._util.text import plain
from pfopt.files.results.latex_table import latex_text

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage{amsmath}
\usepackage[margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\renewcommand{\arraystretch}{1.15}
\raggedright
\begin{document}
"""
_LATIN_LETTER = re.compile(r"LATIN (CAPITAL|SMALL) LETTER (?:DOTLESS )?([A-Z])\b")


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Formula:
    latex: str


@dataclass(frozen=True)
class Grid:
    """A table whose first row and first column are headings."""

    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Name:
    """Whose sheet it is. The code identifies the student where the fonts lack the name's letters."""

    text: str
    code: str


Block = str | Heading | Formula | Grid | Name


def tex(value: Fraction) -> str:
    if value.denominator == 1:
        return str(value)
    return f"{'-' * (value < 0)}{over(abs(value.numerator), value.denominator)}"


def over(top: object, bottom: object) -> str:
    return rf"\frac{{{top}}}{{{bottom}}}"


def vector(values: Iterable[Fraction]) -> str:
    return rf"\left({', '.join(map(tex, values))}\right)"


def added(values: Iterable[Fraction]) -> str:
    return " + ".join(map(tex, values))


def side_by_side(formulas: Iterable[str]) -> Formula:
    return Formula(r", \qquad ".join(formulas))


def numbered(noun: str, rows: dict[str, Sequence[object]]) -> Grid:
    """Named rows under the headings "channel 1", "channel 2" and so on."""
    width = len(next(iter(rows.values())))
    return Grid([["", *(f"{noun} {at + 1}" for at in range(width))], *([name, *row] for name, row in rows.items())])


def by_user(what: str, matrix: Sequence[Sequence[object]]) -> dict[str, Sequence[object]]:
    return {f"{what} of user {i}": row for i, row in enumerate(matrix, 1)}


def to_markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_markdown, blocks)) + "\n"


def _markdown(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {text}"
        case Formula(latex):
            return f"$${latex}$$"
        case Grid(rows):
            top, *body = (f"| {' | '.join(map(str, row))} |" for row in rows)
            return "\n".join([top, "|:--|" + ":-:|" * (len(rows[0]) - 1), *body])
        case Name(text, code):
            return f"For {_name_in_markdown(plain(text))} (sheet {code})"
    return block


def _name_in_markdown(name: str) -> str:
    """Renderers disagree on escapes, but all leave a code span alone. So any unusual name goes into one."""
    if re.fullmatch(r"(?:[^\W_]|[ ,'-]|\.(?= |\Z))+", name):
        return name
    fence = "`" * (1 + max(map(len, re.findall("`+", name)), default=0))
    return f"{fence} {name} {fence}"


def to_latex(blocks: Iterable[Block]) -> str:
    # A formula belongs to the paragraph before it.
    return "\n\n".join(map(_latex, blocks)).replace("\n\n\\[ ", "\n\\[ ") + "\n"


def to_latex_document(blocks: Iterable[Block]) -> str:
    return f"{_PREAMBLE}\n{to_latex(blocks)}\n\\end{{document}}\n"


def _latex(block: Block) -> str:
    match block:
        case Heading(text, level):
            return rf"\{'sub' * (level - 1)}section*{{{_latex(text)}}}"
        case Formula(latex):
            return rf"\[ {latex} \]"
        case Grid(rows):
            top, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in rows)
            start = rf"\begin{{center}}\begin{{tabular}}{{l|{'c' * (len(rows[0]) - 1)}}}"
            return "\n".join([start, top, r"\hline", *body, r"\end{tabular}\end{center}"])
        case Name(text, code):
            return f"For {latex_text(in_base_fonts(text))} (sheet {code})"
    return re.sub("`([^`]*)`", lambda name: rf"\texttt{{{latex_text(name[1])}}}", block.replace("%", r"\%"))


def _latex_cell(cell: object) -> str:
    return f"${cell}$" if isinstance(cell, Fraction) else str(cell)


def in_base_fonts(name: str) -> str:
    """The name as pdflatex can print it. A Latin letter loses marks that the fonts lack, and any other becomes "?"."""
    return "".join(map(_in_base_fonts, unicodedata.normalize("NFC", name).replace("\u2019", "'")))


def _in_base_fonts(character: str) -> str:
    if character.isprintable() and "U+" not in latex_text(character):
        return character
    if latin := _LATIN_LETTER.match(unicodedata.name(character, "")):
        return latin[2] if latin[1] == "CAPITAL" else latin[2].lower()
    return "?"
