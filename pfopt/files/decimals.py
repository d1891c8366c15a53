"""Plain decimal numbers from bytes, compiled, and rounded as ``float`` rounds them."""

from __future__ import annotations

from typing import Any

import numba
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
def byte(data: np.ndarray, at: int) -> int:
    """An unsigned index spares Numba's test for negative ones."""
    return numba.intp(data[np.uintp(at)])


@step
def more_digits(data: np.ndarray, at: int, digits: Any) -> tuple[Any, int]:
    """Append the digits from ``at`` on to an unsigned number, which may overflow. Returns where they stop, too."""
    while True:
        digit = numba.uint64(byte(data, at) - ZERO)
        if digit > numba.uint64(9):
            return digits, at
        digits, at = numba.uint64(10) * digits + digit, at + 1


@step
def fits(data: np.ndarray, first: int, stop: int, mark: int) -> bool:
    """Whether a number has at most 18 digits after its leading zeros."""
    while first < stop and (byte(data, first) == ZERO or byte(data, first) == mark):
        first += 1
    for at in range(first, stop):
        first += byte(data, at) == mark
    return stop - first <= 18


@step
def plain_number(data: np.ndarray, at: int, mark: int) -> tuple[float, bool, int]:
    """Read a minus, digits and one decimal mark. Returns the number or NaN, whether it had the mark, and its end.

    The data ends with a line end, at which every loop stops.
    """
    negative = byte(data, at) == MINUS
    first = at + 1 if negative else at
    digits, point = more_digits(data, first, numba.uint64(0))
    if point == first:
        return np.nan, False, at
    value, stop = float(numba.intp(digits)), point
    if byte(data, point) == mark:
        digits, stop = more_digits(data, point + 1, digits)
        if not 0 < stop - point - 1 < len(POWERS):
            return np.nan, False, at
        value = quotient(numba.intp(digits), POWERS[np.uintp(stop - point - 1)])
    if stop - first > 18 and not fits(data, first, stop, mark):
        return np.nan, False, at
    return -value if negative else value, stop > point, stop
