"""Feedback on an answer that a student types into a lesson."""

from __future__ import annotations

import math

# Three significant digits are enough.
MARGIN = 0.005


def feedback(answer: str, expected: float, hint: str, reason: str) -> str:
    """Markdown that says whether a number or a fraction is right. It never repeats what was typed.

    >>> feedback("2/3", 0.6666667, "Look again.", "That is the price.")
    '**Right.** That is the price.'
    """
    if not answer.strip():
        return "*Type your answer, then press Enter.*"
    try:
        top, slash, bottom = answer.replace(",", ".").partition("/")
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return "That is no number. Type one such as 1.5 or 2/3."
    if math.isclose(value, expected, rel_tol=MARGIN, abs_tol=1e-6):
        return f"**Right.** {reason}"
    return f"**Not yet.** {hint}"
