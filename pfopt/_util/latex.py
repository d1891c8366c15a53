"""Numbers and names in LaTeX."""

from __future__ import annotations

import re


def number(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


def times(factor: str, term: str) -> str:
    return term if factor == "1" else rf"{factor}\, {term}"


def text(name: object) -> str:
    """A name inside a formula. LaTeX and MathJax escape differently, so any character but the plainest becomes "?"."""
    return rf"\text{{{re.sub('[^A-Za-z0-9 .,:-]', '?', str(name).replace('_', ' '))}}}"
