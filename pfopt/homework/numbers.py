"""The numbers in an answer, and the rule for rounded decimals."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

from pfopt._util.arithmetic import parse
from pfopt.errors import InputError

Vector = tuple[Fraction, ...]
Matrix = tuple[Vector, ...]
Numbers = Fraction | Vector | Matrix
ZERO, ONE = Fraction(0), Fraction(1)

# Every number that is rightly rounded to three significant digits is this near, relatively.
# The sheets state the rule, so a change to it needs a new format of the record.
MARGIN = Fraction(1, 200)
# Below this a decimal is 0, as a solver's unused shares are.
NEGLIGIBLE = Fraction(1, 10**6)
RULE = "A whole number or a fraction must be exact. A decimal must be within 0.5%, so give three significant digits."

# Limits on the numbers in a key, which keep a problem within reach of pencil and paper.
LARGEST_DENOMINATOR = 24
LARGEST_NUMERATOR = 999

# East Asian keyboards type these wide forms of the ASCII characters.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_MIXED = re.compile(r"\s*(-?)([0-9]+) +([0-9]+/[0-9]+)\s*")
_DECIMAL = re.compile(r"[.,%]|[0-9]e-[0-9]", re.IGNORECASE)


class Entry(NamedTuple):
    """One number of an answer. ``last_place`` is the worth of a decimal's last digit, where that is known."""

    value: Fraction
    is_decimal: bool = False
    last_place: Fraction = ZERO

    def meant(self) -> tuple[Fraction, Fraction]:
        """The least and the greatest number for which this entry is accepted."""
        margin = MARGIN if self.is_decimal else ZERO
        ends = self.value / (1 + margin), self.value / (1 - margin)
        return min(ends), max(ends)

    def roughly_meant(self) -> tuple[Fraction, Fraction]:
        """The same, and also every number that rounds to it, however few its digits."""
        low, high = self.meant()
        return min(low, self.value - self.last_place / 2), max(high, self.value + self.last_place / 2)


def entry_of(given: object) -> Entry:
    """From a number, or from arithmetic as text. Anything else raises ``InputError``."""
    if isinstance(given, Rational) and not isinstance(given, bool):
        return Entry(Fraction(int(given.numerator), int(given.denominator)))
    if isinstance(given, bool) or not isinstance(given, str | Real | Decimal):
        raise InputError("That is no number. Give a Fraction, a float, or text such as 2/3.")
    text = str(given).translate(_FULL_WIDTH)
    # A spreadsheet's format for fractions writes 3/2 as 1 1/2.
    if mixed := _MIXED.fullmatch(text):
        text = f"{mixed[1]}({mixed[2]} + {mixed[3]})"
    typed = parse(text)
    if not math.isfinite(typed.value):
        raise InputError("That is no finite number. Type one such as 1.5 or 2/3.")
    value = Fraction(typed.value)
    if isinstance(typed.value, Fraction) and not _DECIMAL.search(text.rpartition("=")[2]):
        return Entry(value)
    return Entry(value, True, typed.last_place) if abs(value) >= NEGLIGIBLE else Entry(ZERO)


def point_within(start: Vector, end: Vector, ranges: Iterable[tuple[Fraction, Fraction]]) -> Vector | None:
    """A point of the segment from ``start`` to ``end`` with each coordinate in its range, if there is one."""
    first, last = ZERO, ONE
    for here, there, (low, high) in zip(start, end, ranges, strict=True):
        if here != there:
            enters, leaves = sorted((limit - here) / (there - here) for limit in (low, high))
            first, last = max(first, enters), min(last, leaves)
        elif not low <= here <= high:
            return None
    if first > last:
        return None
    return tuple(here + (first + last) / 2 * (there - here) for here, there in zip(start, end, strict=True))


def flat(numbers: Any) -> Vector:
    return tuple(each for part in numbers for each in flat(part)) if isinstance(numbers, tuple) else (numbers,)


def shape_of(numbers: Any) -> tuple[int, ...]:
    return (len(numbers), *shape_of(numbers[0])) if isinstance(numbers, tuple) else ()


def reshaped(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    if not shape:
        return values[0]
    size = len(values) // shape[0]
    return tuple(reshaped(values[at : at + size], shape[1:]) for at in range(0, len(values), size))


def total(values: Iterable[Fraction]) -> Fraction:
    return sum(values, ZERO)


def are_small(values: Iterable[Fraction]) -> bool:
    """Whether these suit a key. None may be almost whole, since its rounding would be graded as an exact number."""
    return all(
        value.denominator <= LARGEST_DENOMINATOR
        and abs(value.numerator) <= LARGEST_NUMERATOR
        and (value.denominator == 1 or abs(value - round(value)) > MARGIN * abs(value))
        for value in values
    )


def spelled(value: Fraction) -> str:
    """A short fraction as it is, and any other number as a decimal."""
    if value.denominator < 100 and abs(value) < 10**6:
        return str(value)
    return f"{Decimal(value.numerator) / value.denominator:.6g}"
