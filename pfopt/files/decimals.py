"""Plain decimal numbers from bytes, compiled, and rounded as ``float`` rounds them."""

from __future__ import annotations

import numpy as np

from pfopt.algorithms.jit import step

MINUS, ZERO = b"-0"
POWERS = np.array([float(10**k) for k in range(21)])


@step
def halves(value: float) -> tuple[float, float]:
    spread = 134217729.0 * value
    high = spread - (spread - value)
    return high, value - high


@step
def quotient(digits: int, power: float) -> float:
    """digits / power, correctly rounded. Beyond 53 bits, Dekker's exact product gives the remainder."""
    high = float(digits)
    rough = high / power
    if digits < 2**53:
        return rough
    (a, b), (c, d), product = halves(rough), halves(power), rough * power
    error = ((a * c - product) + a * d + b * c) + b * d
    return rough + ((high - product) - error + (digits - int(high))) / power


@step
def plain_number(text: np.ndarray, mark: int) -> tuple[float, bool]:
    """A minus, up to 18 significant digits and one decimal mark, or else NaN; and whether it had the mark."""
    negative = text[0] == MINUS
    digits, point = 0, 0
    for at in range(negative, len(text)):
        digit = np.intp(text[at]) - ZERO
        if 0 <= digit <= 9 and digits < 10**17:
            digits = 10 * digits + int(digit)
        elif text[at] == mark and point == 0 and negative < at < len(text) - 1:
            point = at
        else:
            return np.nan, False
    decimals = len(text) - point - 1 if point else 0
    if len(text) == negative or decimals >= len(POWERS):
        return np.nan, False
    value = quotient(digits, POWERS[decimals])
    return -value if negative else value, point != 0
