"""Feedback on an answer that a student types into a lesson."""

from __future__ import annotations

import math

from pfopt._util.arithmetic import Typed, parse
from pfopt.errors import InputError

# Rounding to three significant digits is off by at most this part of the number.
MARGIN = 0.005
# An expected value comes from a solver, and may be this far from the exact one.
SOLVER_ERROR = 1e-6
# Further off than this, a whole number is more likely a guess than a rounding, as 1 is for 2/3.
WHOLE_NUMBER_MARGIN = 0.1


def feedback(answer: str, expected: float, hint: str, reason: str) -> str:
    """Markdown that says whether a number or an expression is right. It never repeats what was typed.

    >>> feedback("2/3", 0.6666667, "Look again.", "That is the price.")
    '**Right.** That is the price.'
    """
    if not answer.strip():
        return "*Type your answer, then press Enter.*"
    try:
        typed = parse(answer)
    except InputError as refusal:
        return str(refusal)
    if math.isclose(typed.value, expected, rel_tol=MARGIN, abs_tol=SOLVER_ERROR):
        return f"**Right.** {reason}"
    if _lacks_digits(typed, float(expected)):
        return "**Close.** Give another digit: an answer needs three significant digits, or a fraction."
    return f"**Not yet.** {hint}"


def _lacks_digits(typed: Typed, expected: float) -> bool:
    """Whether the answer is the expected number, rounded or cut off too soon: 0.67 or 0.66 for 2/3."""
    if typed.last_place >= 1 and not math.isclose(typed.value, expected, rel_tol=WHOLE_NUMBER_MARGIN):
        return False
    left_off = math.copysign(1, expected) * (expected - typed.value)
    is_cut_off = typed.digits > 1 and 0 < left_off < typed.last_place - SOLVER_ERROR * abs(expected)
    return is_cut_off or typed.is_rounding_of(expected)
