"""Exact numbers beside floats.

A float counts as its shortest decimal spelling, so 0.1 is 1/10. An input that no float spells, such as
``Fraction(5, 3)`` or a very long integer, is kept in a small dict beside the array of floats.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any

import numpy as np

# Every integer up to this size is a float.
LARGEST_EXACT_INTEGER = 2**53


@lru_cache(4096)
def as_written(number: float) -> Any:
    """A ``Fraction``, or an infinity as it is."""
    return Fraction(repr(float(number))) if math.isfinite(number) else float(number)


def beyond_float(value: Any) -> Fraction | None:
    """The value, if it is an exact number that its nearest float does not spell."""
    if isinstance(value, Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal) and value.is_finite():
        exact = Fraction(value)
    else:
        return None
    return None if exact == as_written(float(exact)) else exact


def inexact_entries(values: Any) -> dict[int, Fraction]:
    """By position, the entries of a flat list or array that their floats do not spell."""
    if isinstance(values, np.ndarray) and values.dtype.kind != "O":
        long = np.abs(values) > LARGEST_EXACT_INTEGER if values.dtype.kind in "iu" else ()
        places: Any = ((int(at), values[at]) for at in np.flatnonzero(long))
    else:
        places = (
            (at, value)
            for at, value in enumerate(values)
            if not (isinstance(value, float) or (type(value) is int and abs(value) <= LARGEST_EXACT_INTEGER))
        )
    return {at: exact for at, value in places if (exact := beyond_float(value)) is not None}


def fractions_of(floats: np.ndarray, exact: Mapping[int, Fraction] | None = None) -> list[Any]:
    """Each float as written, but for the positions that have an exact number."""
    fractions = list(map(as_written, floats.tolist()))
    for at, value in (exact or {}).items():
        fractions[at] = value
    return fractions
