"""Checks of single arguments."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

from pfopt._util.text import quote
from pfopt.errors import InputError


def as_float(value: Any) -> float:
    """NaN for a number that is too large for a float."""
    try:
        return float(value)
    except OverflowError:
        return math.nan


def check_positive(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, float | Real) or not 0 < as_float(value) < math.inf:
        raise InputError(f"{name} is {quote(value)}. Give a positive, finite number.")


def check_finite(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(as_float(value)):
        raise InputError(f"{name} is {quote(value)}. Give a finite number.")


def check_whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {quote(value)}. Give a whole number, {least} or more.")
    if int(value) > most:
        raise InputError(f"{name} is {quote(value)}, which is more than pfopt can run. Give at most {most:,}.")
